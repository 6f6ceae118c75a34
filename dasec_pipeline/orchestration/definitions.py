"""The one place that assembles assets, jobs, sensors and resources."""

import os
import warnings
from datetime import timedelta
from pathlib import Path

import dagster as dg

from dasec_pipeline.orchestration.decisions.fetching import fetch_job, fetch_schedule
from dasec_pipeline.orchestration.decisions.jobs import decision_jobs
from dasec_pipeline.orchestration.gc_tuning import collect_rarely
from dasec_pipeline.orchestration.graph.assets import build_assets, delivery_days
from dasec_pipeline.orchestration.graph.calculators import Calculator, calculate_here
from dasec_pipeline.orchestration.graph.checks import Checks
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.graph.io_manager import IO_MANAGER, DuckDBIOManager
from dasec_pipeline.orchestration.graph.resources import DAY_RUNS, day_runs_resource
from dasec_pipeline.orchestration.graph.settings import SETTINGS, DasecSettings
from dasec_pipeline.orchestration.names import JOB, PLAIN, QUIET_CONSOLE, DagsterNames
from dasec_pipeline.orchestration.service.log import log_events
from dasec_pipeline.orchestration.service.presence import is_supervised
from dasec_pipeline.orchestration.service.sensors import build_sensors
from dasec_pipeline.orchestration.service.watching.alarm_check import alerts_asset, no_alarms_check
from dasec_pipeline.storage.home import Home


def build_definitions(
    source: Source,
    calculator: Calculator = calculate_here,
    ahead: timedelta = timedelta(days=1),
    *,
    names: DagsterNames = PLAIN,
    settings: DasecSettings | None = None,
    brief: bool = False,
) -> dg.Definitions:
    """With `brief`, each asset reports all its checks as one."""
    # Checks by partition are a preview feature. Without them a good day would hide a bad one.
    warnings.filterwarnings("ignore", category=dg.PreviewWarning)
    days = delivery_days(ahead)
    checks = Checks(names, days, brief, with_official=not brief or source.home.official.is_dir())
    job = dg.define_asset_job(
        names.of(JOB),
        selection=dg.AssetSelection.assets(names.key("notification"), names.key("database")).upstream(),
        description="Reads, checks, calculates, publishes and notifies one delivery day.",
        config=QUIET_CONSOLE,
        executor_def=dg.in_process_executor,  # so that a run pays its imports once
    )
    fetch = fetch_job(source.home, names)
    return dg.Definitions(
        assets=[*build_assets(days, checks), alerts_asset(names)],
        asset_checks=[no_alarms_check(source.home, names)],
        jobs=[job, *decision_jobs(source.home, names), fetch],
        schedules=[fetch_schedule(source.home, names, fetch)],
        sensors=build_sensors(source, names),
        resources={
            names.of(SETTINGS): settings or DasecSettings.from_environment(),
            names.of(DAY_RUNS): day_runs_resource(source, calculator, names),
            names.of(IO_MANAGER): DuckDBIOManager(home=str(source.home.path)),
        },
    )


def own_location() -> dg.Definitions:
    """dasec alone in its process. Without DASEC_HOME, as under `dagster dev`, the home is that of `make run`."""
    collect_rarely()
    if is_supervised():
        log_events()
    home = Home(Path(os.environ.get("DASEC_HOME") or "data/home").resolve())
    home.create()
    # This executor is for runs that are started from the asset graph, which belong to no job of ours.
    return dg.Definitions.merge(build_definitions(Source.of(home)), dg.Definitions(executor=dg.in_process_executor))
