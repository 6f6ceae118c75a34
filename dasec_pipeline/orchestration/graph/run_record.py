"""What a run writes in its day's record."""

from contextlib import suppress
from dataclasses import replace
from datetime import date

from dasec_pipeline.market import clock
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.orchestration.graph.deliveries import Delivery, Source
from dasec_pipeline.orchestration.graph.hindrances import hindrance
from dasec_pipeline.orchestration.graph.inbox_marks import mark_of, present_mark
from dasec_pipeline.storage.published.versions import read_manifest, versions_of
from dasec_pipeline.storage.record.events import Actor, Kind, Origin
from dasec_pipeline.storage.record.record_file import append, read_record, try_to_append
from dasec_pipeline.storage.record.wording import in_brief

_UNATTENDED = ("sensor", "schedule")
_FAULTS_IN_REASON, _FAULTS_KEPT = 20, 300


class RunRecord:
    def __init__(self, source: Source, day: date, actor: Actor, publishes: bool) -> None:
        """A run of only some earlier assets takes no delivery, and leaves it to the sensor."""
        self._home, self._day, self._publishes = source.home, day, publishes
        self.origin = Origin(actor, chosen=source != Source.of(source.home))

    def begin(self) -> None:
        """Other input than the inbox sets aside what the inbox holds now. What arrives during the run is news."""
        if self._publishes and self.origin.chosen:
            self.origin = replace(self.origin, inbox=present_mark(self._home, self._day))

    def take(self, delivery: Delivery, fingerprint: str | None) -> None:
        """`fingerprint` is None if the delivery fails its checks."""
        if not self._publishes or self.origin.chosen:
            return
        mark = mark_of(delivery, fingerprint)
        self.origin = replace(self.origin, inbox=mark)
        last, run_id = read_record(self._home, self._day).last("taken"), self.origin.actor.run_id
        if not (last and run_id and (last.run_id, last.inbox) == (run_id, mark)):  # each step may have its own process
            append(self._home, self._day, self.origin.outcome("taken"))

    def doubts(self, delivery: Delivery) -> list[Fault]:
        """Neither a new network nor a backfill makes right the input that a person set aside for this day."""
        choice, mark = read_record(self._home, self._day).choice, self.origin.inbox
        if self.origin.chosen or self.origin.actor.trigger not in (*_UNATTENDED, "backfill"):
            return []
        if not (choice and choice.inbox and mark and mark.has_rows_of(choice.inbox)):
            return []
        if delivery.network.fully_decoupled or choice.trigger == self.origin.actor.trigger == "backfill":
            return []
        with suppress(Refusal):  # only a topology may have been set aside
            if read_manifest(self._home, self._day, choice.version or 0)["input_files"] == delivery.files:
                return []
        message = f"input that {choice.by} set aside in favour of v{choice.version} is used again"
        return [Fault(code="set_aside_input", message=message, caution=True)]

    def stands_back(self, delivery: Delivery) -> bool:
        """Whether the version in force stays, as nobody asked for this very input. Ask under the day's lock."""
        actor, mark = self.origin.actor, self.origin.inbox
        if actor.trigger not in (*_UNATTENDED, "backfill") or self.origin.chosen or not mark:
            return False
        record = read_record(self._home, self._day)
        is_rolled_back = bool(record.choice and record.choice.restores and record.is_set_aside(mark))
        if actor.trigger == "backfill" and not is_rolled_back:
            return False
        event = hindrance(self._home, record, delivery, mark, actor, clock.now())
        if event and not versions_of(self._home, self._day):
            raise Refusal(event.findings)
        if event:
            append(self._home, self._day, event)
        return event is not None

    def refused(self, refusal: Refusal) -> str:
        """Returns the reason."""
        reason = in_brief([str(fault) for fault in refusal.faults], _FAULTS_IN_REASON)
        self._stopped("refused", reason, refusal.faults[:_FAULTS_KEPT])
        return reason

    def failed(self, reason: str) -> None:
        self._stopped("failed", reason)

    def _stopped(self, kind: Kind, reason: str, findings: tuple[Fault, ...] = ()) -> None:
        taken = None if self.origin.chosen else self.origin.inbox
        try_to_append(self._home, self._day, self.origin.actor.did(kind, findings, reason=reason, inbox=taken))
