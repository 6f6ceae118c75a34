"""What is wrong with an input, and where."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from dasec_pipeline.market.stamps import in_words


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
    leads: bool = False  # it explains the other faults of its refusal
    code: str = ""  # stable, unlike the message; docs/reference/checks.md lists them
    # All that it concerns, by default `element` and `mtu`. With no element it concerns the whole day.
    elements: tuple[str, ...] = ()
    mtus: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, first in (("elements", self.element), ("mtus", self.mtu)):
            object.__setattr__(self, name, tuple(getattr(self, name) or filter(None, [first])))

    @property
    def severity(self) -> Literal["caution", "remark"]:
        """Of a warning."""
        return "caution" if self.caution else "remark"

    def as_data(self) -> dict[str, Any]:
        """A warning as a manifest lists it."""
        stated = {"code": self.code, "severity": self.severity, "message": self.message}
        concerned = {"elements": list(self.elements), "mtus": list(self.mtus)}
        return stated | concerned | {"file": self.file, "row": self.row, "element": self.element, "mtu": self.mtu}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Fault":
        stated = {key: value for key, value in data.items() if key != "severity"}
        return cls(**stated, caution=data["severity"] == "caution")

    def __str__(self) -> str:
        when = self.mtu and f"MTU {in_words(self.mtu)}"
        place = (self.file, f"row {self.row}" if self.row else "", self.element, when)
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.message}" if where else self.message


def condensed(warnings: Iterable[Fault]) -> list[str]:
    """Cautions first, and one line for all that say the same. Remarks with one code are alike whatever they say."""
    alike = defaultdict(list)
    for fault in sorted(set(warnings), key=lambda fault: (not fault.caution, fault)):
        has_place = fault.file or fault.element or fault.mtu
        by_code = fault.code and has_place and not fault.caution
        alike[fault.caution, fault.code, "" if by_code else fault.message].append(fault)
    lines = []
    for first, *others in alike.values():
        places = ", ".join(filter(None, dict.fromkeys(_place_beside(first, other) for other in others)))
        likeness = "the same" if all(other.message == first.message for other in others) else "likewise"
        lines.append(f"{first}; {likeness} for {places}" if places else str(first))
    return lines


def _place_beside(first: Fault, other: Fault) -> str:
    if other.element != first.element:
        return other.element or other.file
    if other.file != first.file:
        return other.file
    if other.mtu != first.mtu:
        return f"MTU {in_words(other.mtu)}"
    if other.row != first.row:
        return f"row {other.row}"
    return "" if other.message == first.message else other.message


class Refusal(Exception):
    """The input is invalid, incomplete or infeasible, or a check failed. Commands exit with 3.

    What is missing comes last, after the faults that may be why.
    """

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(sorted(set(faults), key=lambda fault: (not fault.leads, fault.missing, fault)))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(str(fault) for fault in self.faults)


class OperationalError(Exception):
    """The input is not to blame: a held database, a full disk, a solver that gave up. Commands exit with 1."""
