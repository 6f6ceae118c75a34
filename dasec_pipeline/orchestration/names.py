"""What our assets, jobs, sensors and resources are called. A prefix lets several homes share one Dagster instance."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

FIRST_DAY = date(2019, 1, 1)  # of the partitions
JOB = "scheduled_exchanges"
GROUP = "dasec"  # only one, as the UI opens a graph of several with each folded up
BACKFILL_TAG = "dasec/backfill"
DELIVERY_TAG = "dasec/delivery"  # the digest of the values that the sensor started the run for
USER_TAG, REASON_TAG = "dasec/user", "dasec/reason"
QUIET_CONSOLE = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}  # the UI has the full log
DAILY_ASSETS = (
    "coupling_results",
    "validated_inputs",
    "zone_exchanges",
    "area_exchanges",
    "hub_exchanges",
    "exposures",
    "publication",
    "notification",
    "database",
)


@dataclass(frozen=True)
class DagsterNames:
    prefix: tuple[str, ...] = ()

    @classmethod
    def with_prefix(cls, prefix: str | Sequence[str] | None) -> "DagsterNames":
        parts = prefix.split("/") if isinstance(prefix, str) else prefix or ()
        return cls(tuple(filter(None, parts)))

    def key(self, asset: str) -> list[str]:
        return [*self.prefix, asset]

    def of(self, name: str) -> str:
        """Of a job, sensor, step, group or resource."""
        return re.sub(r"\W", "_", "_".join([*self.prefix, name]), flags=re.ASCII)


PLAIN = DagsterNames()
