"""The one place that assembles assets, job, sensors and resources."""

import warnings
from datetime import timedelta

import dagster as dg

from dasec_pipeline.orchestration.graph.assets import build_assets, delivery_days
from dasec_pipeline.orchestration.graph.calculators import Calculator, calculate_here
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.graph.resources import day_runs
from dasec_pipeline.orchestration.service.sensors import ALERTS, JOB, build_sensors, no_alarms


def build_definitions(
    source: Source, calculator: Calculator = calculate_here, ahead: timedelta = timedelta(days=1)
) -> dg.Definitions:
    # Checks by partition are a preview feature. Without them a good day would hide a bad one.
    warnings.filterwarnings("ignore", category=dg.PreviewWarning)
    assets = build_assets(delivery_days(ahead))
    job = dg.define_asset_job(
        JOB,
        selection=dg.AssetSelection.assets("notification").upstream(),
        description="Reads, checks, calculates, publishes and notifies one delivery day.",
        config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},  # the UI has the full log
    )
    return dg.Definitions(
        assets=[*assets, ALERTS],
        asset_checks=[no_alarms],
        jobs=[job],
        sensors=build_sensors(source),
        resources={
            "source": dg.ResourceDefinition.hardcoded_resource(source, "The input folder and the topology."),
            "calculator": dg.ResourceDefinition.hardcoded_resource(calculator, "Where the three steps are solved."),
            "day_runs": day_runs,
            "io_manager": dg.mem_io_manager,  # assets hand nothing over: results are staged in DuckDB
        },
        # One process, so that a run pays its imports once.
        executor=dg.in_process_executor,
    )
