"""What a check is, what it found, and how its faults write a number."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from dasec_pipeline.market.errors import Fault


class Check(NamedTuple):
    name: str
    description: str
    blocking: bool


@dataclass(frozen=True)
class CheckResult:
    """A blocking check that fails stops the day; any other is a warning."""

    name: str
    description: str
    blocking: bool
    faults: tuple[Fault, ...] = ()
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)  # the offending rows

    @property
    def passed(self) -> bool:
        return not self.faults


def number(value: float) -> str:
    return f"{round(value, 6) + 0.0:.12g}"
