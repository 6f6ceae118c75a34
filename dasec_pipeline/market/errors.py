"""What is wrong with an input, and where."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

_FIGURES = re.compile(r" \(likewise .*|-?\b\d[\d.,:TZ-]*")


@dataclass(frozen=True, order=True, kw_only=True)
class Fault:
    """One finding, as a reason to refuse or as a warning. Parts that do not apply stay empty."""

    file: str = ""
    element: str = ""
    mtu: str = ""
    row: int = 0
    message: str
    caution: bool = False  # a warning that numbers may be wrong, as opposed to a remark
    missing: bool = False  # it names input that has not come, which another fault may be the cause of

    def __str__(self) -> str:
        place = (self.file, f"row {self.row}" if self.row else "", self.element, self.mtu and f"MTU {self.mtu}")
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.message}" if where else self.message


def condensed(warnings: Iterable[Fault]) -> list[str]:
    """Cautions first, and one line for all that say the same. Remarks are alike even if their figures differ."""
    alike = defaultdict(list)
    for fault in sorted(set(warnings), key=lambda fault: (not fault.caution, fault)):
        alike[fault.caution, fault.message if fault.caution else _FIGURES.sub("", fault.message)].append(fault)
    lines = []
    for first, *others in alike.values():
        places = dict.fromkeys(_place_beside(first, other) for other in others)
        lines.append(f"{first}; the same for {', '.join(places)}" if others else str(first))
    return lines


def _place_beside(first: Fault, other: Fault) -> str:
    if other.element != first.element:
        return other.element or other.file
    if other.file != first.file:
        return other.file
    return f"MTU {other.mtu}" if other.mtu != first.mtu else f"row {other.row}" if other.row else other.message


class Refusal(Exception):
    """The input is invalid, incomplete or infeasible, or a check failed. Commands exit with 3.

    What is missing comes last, after the faults that may be why.
    """

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(sorted(set(faults), key=lambda fault: (fault.missing, fault)))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(str(fault) for fault in self.faults)


class OperationalError(Exception):
    """The input is not to blame: a held database, a full disk, a solver that gave up. Commands exit with 1."""
