"""Dagster's web server, as a part of `dasec ui`, with our reports beside its pages."""

import sys

import uvicorn
from dagster._core.workspace.context import WorkspaceProcessContext
from dagster_webserver.app import create_app_from_workspace_process_context
from dagster_webserver.version import __version__

from dasec_pipeline.orchestration.server.pages import report_routes
from dasec_pipeline.orchestration.server.parts import OurLocation, part_of_service


class _Workspace(WorkspaceProcessContext):
    """Code in this process cannot be loaded again, so the UI's reload buttons only refresh what it shows."""

    reload_workspace = WorkspaceProcessContext.refresh_workspace
    reload_code_location = WorkspaceProcessContext.refresh_code_location


if __name__ == "__main__":
    with (
        part_of_service() as (home, instance),
        _Workspace(instance, OurLocation(), __version__) as workspace,
    ):
        app = create_app_from_workspace_process_context(workspace)
        app.router.routes[:0] = report_routes(home)  # before Dagster's own, which answer every path
        uvicorn.run(app, host=sys.argv[1], port=int(sys.argv[2]), log_level="warning", timeout_graceful_shutdown=3)
