"""What is wrong with an input, and where."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, order=True, kw_only=True)
class Fault:
    """One finding, as a reason to refuse or as a warning. Parts that do not apply stay empty."""

    file: str = ""
    element: str = ""
    mtu: str = ""
    row: int = 0
    message: str
    caution: bool = False  # a warning that numbers may be wrong, as opposed to a remark

    def __str__(self) -> str:
        place = (self.file, f"row {self.row}" if self.row else "", self.element, self.mtu and f"MTU {self.mtu}")
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.message}" if where else self.message


class Refusal(Exception):
    """The input is invalid, incomplete or infeasible, or a check failed. Commands exit with 3."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(sorted(set(faults)))
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(str(fault) for fault in self.faults)


class OperationalError(Exception):
    """The input is not to blame: a held database, a full disk, a solver that gave up. Commands exit with 1."""
