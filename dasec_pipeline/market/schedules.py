"""What the three steps produce, in the columns and order of the output tables."""

from dataclasses import dataclass

import pandas as pd

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.tables import RESIDUALS

# Goes up by one whenever a corrected rule can change a result. A manifest that states no number was made by rules 1.
RULES = 3


@dataclass(frozen=True)
class Schedule:
    """One step's rounded result."""

    exchanges: pd.DataFrame
    residuals: pd.DataFrame  # zeros left out
    seconds: float = 0.0
    warnings: tuple[Fault, ...] = ()
    degraded: str = ""  # why the step did not reach its optimum; empty if it did


@dataclass(frozen=True)
class DayResult:
    zones: Schedule
    areas: Schedule
    hubs: Schedule
    exposures: pd.DataFrame

    @property
    def zone_exchanges(self) -> pd.DataFrame:
        return self.zones.exchanges

    @property
    def area_exchanges(self) -> pd.DataFrame:
        return self.areas.exchanges

    @property
    def hub_exchanges(self) -> pd.DataFrame:
        return self.hubs.exchanges

    @property
    def residuals(self) -> pd.DataFrame:
        rows = pd.concat([self.zones.residuals, self.areas.residuals, self.hubs.residuals])
        return rows.sort_values(RESIDUALS.key_names, ignore_index=True)

    @property
    def warnings(self) -> tuple[Fault, ...]:
        return self.zones.warnings + self.areas.warnings + self.hubs.warnings

    @property
    def degraded(self) -> bool:
        return bool(self.degraded_steps)

    @property
    def degraded_steps(self) -> dict[str, str]:
        """Why a step did not reach its optimum, by "zones", "areas" or "hubs"."""
        steps = {"zones": self.zones, "areas": self.areas, "hubs": self.hubs}
        return {name: step.degraded for name, step in steps.items() if step.degraded}

    @property
    def degraded_reason(self) -> str:
        return "; also, ".join(self.degraded_steps.values())
