"""A doubt about whole series, as a requirement: the weight of the evidence for it must stay under a limit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dasec_pipeline.validation.findings import Check, label_of
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.requirements import PLAUSIBLE, Requirement


@dataclass(frozen=True)
class Suspicion:
    code: str
    kind: str  # of the series whose files are named
    elements: Sequence[str]
    reason: str
    weight: float = 1.0
    limit: float = 0.0
    mtus: np.ndarray | None = None  # by MTU, whether it shows there; by default it does all day
    check: Check = PLAUSIBLE
    label: str = ""  # by default its elements

    def requirement(self, series: DaySeries) -> Requirement:
        label = self.label or label_of(self.elements)
        members, mtus = {label: list(self.elements)}, series.frames[self.kind].index
        evidence = pd.DataFrame(
            {
                "file": series.files(self.kind, of=members)[label],
                "element": label,
                "mtu_start": mtus[:1] if self.mtus is None else mtus[self.mtus],
                "length": series.minutes * (len(mtus) if self.mtus is None else 1),
                "excess": max(self.weight - self.limit, 0.0),
            }
        )
        how = Requirement(self.check, evidence, "excess", lambda _: self.reason, (0, 0))
        return replace(how, caution=True, code=self.code, in_runs=False, members=members)


def lags(minutes: int) -> list[int]:
    """In MTUs, the shifts in time that happen by mistake: an MTU's end for its start, and a wrong time zone."""
    return sorted({sign * lag // minutes for lag in (minutes, 60, 120) for sign in (1, -1)})


def late_or_early(lag: int, minutes: int) -> str:
    return f"{abs(lag) * minutes} minutes {'late' if lag > 0 else 'early'}"
