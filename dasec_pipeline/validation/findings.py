"""What a check is, what it found, and how its faults write a number."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from dasec_pipeline.market.errors import Fault, Refusal

ROWS_USED = "rows_used"
_NAMED_ELEMENTS = 5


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


def refuse_if_blocked(checks: Iterable[CheckResult]) -> None:
    checks = list(checks)
    if faults := [fault for check in checks if check.blocking for fault in check.faults]:
        left_out = (fault for check in checks if check.name == ROWS_USED for fault in check.faults)
        raise Refusal([*faults, *likely_causes(faults, left_out)])


def likely_causes(faults: Iterable[Fault], left_out: Iterable[Fault]) -> list[Fault]:
    """Of the readers' warnings, those that may be why something is missing: on a whole file, or on that element."""
    missing = {fault.element for fault in faults if fault.missing}
    return [fault for fault in left_out if missing and (fault.caution or fault.element in {"", *missing})]


def label_of(elements: Sequence[str]) -> str:
    """For a fault's `element`. Many would drown its message, and its `elements` has them all."""
    more = f" and {len(elements) - _NAMED_ELEMENTS} more" if elements[_NAMED_ELEMENTS:] else ""
    return ", ".join(elements[:_NAMED_ELEMENTS]) + more


def number(value: float) -> str:
    return f"{round(value, 6) + 0.0:.12g}"
