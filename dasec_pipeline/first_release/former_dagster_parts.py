"""What earlier releases had in place of Dagster's own parts. A home's dagster.yaml may still name the classes."""

import tempfile
from functools import cache

import dagster as dg

from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.orchestration.graph.agreement_check import AGREEMENTS
from dasec_pipeline.orchestration.graph.resources import DayRuns
from dasec_pipeline.orchestration.names import PLAIN
from dasec_pipeline.orchestration.service.watching.alarm_check import alerts_asset
from dasec_pipeline.orchestration.service.watching.alert import Alert
from dasec_pipeline.orchestration.service.watching.webhook import attempt

AGREEMENT = AGREEMENTS[ZONE_EXCHANGES]
ALERTS = alerts_asset(PLAIN)
WarmRunLauncher = dg.DefaultRunLauncher


@dg.resource(required_resource_keys={"source", "calculator"})
def workbench(context: dg.InitResourceContext) -> DayRuns:
    return DayRuns(context.resources.source, context.resources.calculator)


def send(url: str, alert: Alert) -> str:
    """One attempt: why it failed, or nothing."""
    failure = attempt(url, alert)
    return failure.why if failure else ""


def __getattr__(name: str) -> type:
    if name in ("KeptOpenEventLog", "QueueingEventLog"):
        return _stock_event_log()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


@cache
def _stock_event_log() -> type:
    """Dagster exports the class under no public name, but its default instance has one."""
    with tempfile.TemporaryDirectory() as folder, dg.DagsterInstance.local_temp(folder) as instance:
        return type(instance.event_log_storage)
