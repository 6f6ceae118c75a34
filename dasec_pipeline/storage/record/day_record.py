"""A day's record, and the answers that follow from it."""

from dataclasses import dataclass
from datetime import date

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.storage.record.events import Event, InboxMark, Kind

_WAITS: tuple[Kind, ...] = ("waiting", "held")


@dataclass(frozen=True)
class DayRecord:
    day: date
    events: tuple[Event, ...]  # oldest first
    damage: tuple[Fault, ...] = ()

    def of_kind(self, *kinds: Kind) -> list[Event]:
        return [event for event in self.events if event.event in kinds]

    def last(self, *kinds: Kind) -> Event | None:
        return next(reversed(self.of_kind(*kinds)), None)

    @property
    def setback(self) -> Event | None:
        """Why the latest inputs are not published: the day is waiting, held, refused or failed."""
        wait_is_over = False
        for event in reversed(self.events):
            if event.event in ("published", "confirmed", "passed_over"):
                return None
            if event.event in ("refused", "failed") or (event.event in _WAITS and not wait_is_over):
                return event
            wait_is_over |= event.event in ("seen", "taken", "cancelled")
        return None

    @property
    def looks(self) -> list[Event]:
        """The events that say what the inbox held."""
        return [event for event in self.events if event.inbox]

    @property
    def last_seen(self) -> InboxMark | None:
        return self.looks[-1].inbox if self.looks else None

    @property
    def last_taken(self) -> Event | None:
        """What last became of a delivery from the inbox. One that is only waited for has not been taken."""
        return next((event for event in reversed(self.looks) if event.event not in (*_WAITS, "seen")), None)

    def attempts(self, values: str) -> int:
        """How many runs in a row have had these values."""
        runs = set()
        for place, event in reversed(list(enumerate(self.looks))):
            if event.inbox and event.inbox.values != values:
                break
            if event.event == "taken" or event.run_id:
                runs.add(event.run_id or str(place))
        return len(runs)

    @property
    def choice(self) -> Event | None:
        """The decision that put the version in force, if a person preferred it to the inbox."""
        event = self.last("published", "confirmed")
        return event if event and event.chosen else None

    def is_set_aside(self, inbox: InboxMark) -> bool:
        """Whether the version in force was chosen over these very values."""
        choice = self.choice
        return bool(choice and choice.inbox and choice.inbox.is_like(inbox))

    def differs(self, inbox: InboxMark | None, fingerprint: str) -> bool:
        """Whether the inbox has other values for the day than the version in force, whose fingerprint this is."""
        if not inbox or not inbox.values or inbox.has_values_of(fingerprint):
            return False
        outcome = self.last("published", "confirmed")  # a run may have found that the difference decides nothing
        return not (outcome and not outcome.chosen and outcome.inbox and outcome.inbox.values == inbox.values)

    def is_withheld(self, version: int) -> bool:
        verdicts = [event.event for event in self.of_kind("withheld", "released") if event.version == version]
        return verdicts[-1:] == ["withheld"]

    def is_taken_back(self, version: int) -> bool:
        """Whether a roll-back went to a version before it."""
        return any((event.restores or 0) < version < (event.version or 0) for event in self.of_kind("rolled_back"))

    @property
    def sent(self) -> dict[str, int]:
        """The version that each party last got."""
        newest: dict[str, int] = {}
        for event in self.of_kind("sent"):
            newest[event.recipient] = max(event.version or 0, newest.get(event.recipient, 0))
        return newest

    def versions_sent(self, recipient: str) -> list[int]:
        return sorted({event.version or 0 for event in self.of_kind("sent") if event.recipient == recipient})

    def unfinished_resend(self, recipient: str) -> Event | None:
        own = [event for event in self.of_kind("sent", "resent") if event.recipient == recipient]
        return own[-1] if own and own[-1].event == "resent" else None
