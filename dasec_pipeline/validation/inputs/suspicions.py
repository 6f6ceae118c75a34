"""A doubt about whole series, as a requirement: the weight of the evidence for it must stay under a limit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dasec_pipeline.validation.findings import Check
from dasec_pipeline.validation.inputs.day_series import DaySeries
from dasec_pipeline.validation.inputs.requirements import PLAUSIBLE, Requirement

_NAMED_ELEMENTS = 3


@dataclass(frozen=True)
class Suspicion:
    code: str
    kind: str  # of the series whose files are named
    elements: Sequence[str]
    reason: str
    weight: float
    limit: float
    mtus: np.ndarray | None = None  # by MTU, whether it shows there; by default it does all day
    caution: bool = True
    check: Check = PLAUSIBLE

    def requirement(self, series: DaySeries) -> Requirement:
        label = ", ".join(self.elements) if len(self.elements) <= _NAMED_ELEMENTS else ""
        members, mtus = {label: list(self.elements)}, series.frames[self.kind].index
        starts = mtus[:1] if self.mtus is None else mtus[self.mtus]
        length = series.minutes * (len(mtus) if self.mtus is None else 1)
        source = {"file": series.files(self.kind, of=members)[label], "element": label, "mtu_start": starts}
        return Requirement(
            self.check,
            pd.DataFrame({**source, "length": length, "weight": self.weight, "limit": self.limit}).assign(
                excess=max(self.weight - self.limit, 0.0)
            ),
            "excess",
            lambda _: self.reason,
            (0, 0),
            caution=self.caution,
            code=self.code,
            in_runs=False,
            members=members,
        )
