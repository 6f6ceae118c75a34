"""What the desk is told by the service, which alone knows of runs, alerts and Dagster's addresses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, time
from typing import Literal, NamedTuple, Protocol, TypeAlias

Action: TypeAlias = Literal["release", "roll_back", "resend", "decouple", "fetch", "run"]


class Notice(NamedTuple):
    """An alert that stands."""

    severity: str
    delivery_day: str  # empty if it concerns the whole home
    text: str


class Links(Protocol):
    """Addresses in Dagster's UI. They are empty if it is not known where that is."""

    def runs(self, run_id: str = "") -> str: ...
    def action(self, action: Action, day: date, **stated: object) -> str: ...


@dataclass(frozen=True)
class Service:
    links: Links
    deadlines: Sequence[time]  # in market time, on the day before delivery
    faults: Sequence[str] = ()  # why it cannot publish
    notices: Sequence[Notice] = ()
    activity: Mapping[date, str] = field(default_factory=dict)  # queued or running
