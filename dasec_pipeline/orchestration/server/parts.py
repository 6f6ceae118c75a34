"""What the web server and the daemon share. Each loads our definitions itself, so no code server stands between."""

import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import dagster as dg
from dagster._core.remote_origin import InProcessCodeLocationOrigin
from dagster._core.types.loadable_target_origin import LoadableTargetOrigin
from dagster._core.workspace.load_target import WorkspaceLoadTarget

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.orchestration.history.event_log import QueueingEventLog
from dasec_pipeline.orchestration.history.instance import configured, open_instance, settings_of
from dasec_pipeline.orchestration.processes import end_after
from dasec_pipeline.orchestration.server.launcher import LOCATION, WarmRunLauncher, log_events
from dasec_pipeline.storage.home import Home


class OurLocation(WorkspaceLoadTarget):
    def create_origins(self) -> Sequence[InProcessCodeLocationOrigin]:
        target = LoadableTargetOrigin(executable_path=sys.executable, module_name=LOCATION)
        return [InProcessCodeLocationOrigin(target, location_name="dasec")]


@contextmanager
def part_of_service() -> Iterator[tuple[Home, dg.DagsterInstance]]:
    end_after(lambda: os.read(0, 1))
    log_events()
    home = Home(Path(os.environ["DASEC_HOME"]))
    try:
        own_queue = settings_of(home).keys() & {"run_queue", "run_coordinator"}
    except OperationalError as error:
        logging.getLogger("dasec").error(error)
        sys.exit(1)
    queue = {} if own_queue else {"run_queue": {"dequeue_interval_seconds": 1}}
    with (
        suppress(KeyboardInterrupt),
        open_instance(home, QueueingEventLog, {"run_launcher": configured(WarmRunLauncher), **queue}) as instance,
    ):
        yield home, instance
