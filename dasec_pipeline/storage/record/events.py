"""What a day's record is made of."""

import getpass
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, Literal, TypeAlias

from dasec_pipeline.market.errors import Fault, Refusal

Trigger: TypeAlias = Literal["command", "job", "backfill", "sensor", "schedule", "program", "unknown"]
# docs/reference/json.md says what each means.
Kind: TypeAlias = Literal[
    "waiting",
    "held",
    "seen",
    "passed_over",
    "taken",
    "refused",
    "failed",
    "cancelled",
    "confirmed",
    "published",
    "withheld",
    "released",
    "sent",
    "resent",
    "rolled_back",
    "decoupled",
    "fetched",
]
DIGEST_LENGTH = 16
# The codes of findings that stop a run for which its delivery is not to blame.
RUN_DIED, STALE = "run_died", "stale"


@dataclass(frozen=True)
class InboxMark:
    """Digests of what the inbox held for a day. Equal files and network spare reading the values again."""

    values: str  # of a complete day, the start of its fingerprint, which covers the network too
    files: str = ""
    network: str = ""
    rows: str = ""  # the day's own, whatever their files and order
    bearing: str = ""  # the network without its labels

    def is_like(self, other: "InboxMark") -> bool:
        """Whether they differ at most in a label of the network, or in the day before, where ramps start."""
        return self.values == other.values or (self.has_rows_of(other) and self.bearing == other.bearing)

    def has_rows_of(self, other: "InboxMark") -> bool:
        return bool(self.rows) and self.rows == other.rows

    def has_values_of(self, fingerprint: str) -> bool:
        return self.values == fingerprint[:DIGEST_LENGTH]


def true_time() -> datetime:
    """A rehearsal's stopped clock does not apply to the record."""
    return datetime.now(UTC).replace(microsecond=0)


@dataclass(frozen=True, kw_only=True)
class Event:
    at: datetime
    event: Kind
    version: int | None = None
    by: str
    trigger: Trigger
    reason: str = ""
    run_id: str = ""
    recipient: str = ""
    restores: int | None = None  # the version that a roll-back publishes again
    detail: str = ""  # what a decoupling covers
    chosen: bool = False  # a person preferred this version to the inbox
    inbox: InboxMark | None = None
    until: datetime | None = None  # when a wait ends by itself
    findings: tuple[Fault, ...] = ()  # what is missing, or why the day is held or refused
    mtu_counts: tuple[int, ...] = ()  # how many MTUs each of those concerns


@dataclass(frozen=True)
class Actor:
    """Who or what does something to a day, and why."""

    trigger: Trigger
    by: str
    reason: str = ""
    run_id: str = ""

    def did(self, event: Kind, findings: Sequence[Fault] = (), **details: Any) -> Event:
        """Each finding keeps only its first MTU, as a day may lack hundreds of series."""
        kept = tuple(replace(finding, mtus=()) for finding in findings)
        counts = tuple(len(finding.mtus) for finding in findings)
        return Event(event=event, findings=kept, mtu_counts=counts, **{"at": true_time(), **vars(self), **details})

    def require_name_and_reason(self) -> None:
        wanted = {"a name": self.by, "a reason": self.reason}
        if blank := [words for words, stated in wanted.items() if not stated.strip()]:
            raise Refusal([Fault(code="unsigned_decision", message=f"a decision needs {' and '.join(blank)}")])


PROGRAM = Actor("program", "dasec")
SENSOR = Actor("sensor", "arrivals sensor")
IN_THE_UI = "Dagster UI"  # which has no logins


def system_user() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"user {os.getuid()}"


@dataclass(frozen=True)
class Origin:
    """How a version came about. Its manifest keeps this, so that a kill just after publishing loses none of it."""

    actor: Actor = PROGRAM
    inbox: InboxMark | None = None
    chosen: bool = False
    restores: int | None = None

    def outcome(self, event: Kind, **details: Any) -> Event:
        return self.actor.did(event, inbox=self.inbox, chosen=self.chosen, restores=self.restores, **details)
