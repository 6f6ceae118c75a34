"""Puts our pages on the port of Dagster's web server. It has no option for that, so this uses a private name."""

import os
from pathlib import Path
from typing import Any

from dagster_webserver import cli
from starlette.applications import Starlette

from dasec_pipeline.orchestration.server.pages import report_routes
from dasec_pipeline.storage.home import Home


def mount_pages() -> None:
    stock = cli.create_app_from_workspace_process_context

    def with_pages(*arguments: Any, **options: Any) -> Starlette:
        app: Starlette = stock(*arguments, **options)
        # Before Dagster's own routes, which answer every path.
        app.router.routes[:0] = report_routes(Home(Path(os.environ["DASEC_HOME"])))
        return app

    cli.create_app_from_workspace_process_context = with_pages
