"""Why a delivery may not be published unasked. The sensor asks before a run, and the run again before it publishes."""

from datetime import datetime, timedelta
from itertools import takewhile

from dasec_pipeline.market.errors import Fault, condensed
from dasec_pipeline.orchestration.graph.deliveries import Delivery
from dasec_pipeline.storage.drafting.corrections import steps_back
from dasec_pipeline.storage.drafting.half_deliveries import half_delivered
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.events import Actor, Event, InboxMark, true_time
from dasec_pipeline.storage.record.wording import in_brief
from dasec_pipeline.validation.findings import likely_causes
from dasec_pipeline.validation.inputs.alignment import examine, missing_series

LONGEST_WAIT = timedelta(minutes=5)  # for the rest of a correction


def hindrance(
    home: Home, record: DayRecord, delivery: Delivery, mark: InboxMark, actor: Actor, now: datetime
) -> Event | None:
    """The event that says so, for the caller to record."""
    rows, network, day = delivery.rows, delivery.network, delivery.day
    if record.choice and record.is_set_aside(mark):
        return actor.did("passed_over", version=record.choice.version, inbox=mark)
    if rows.faults:  # a row that cannot be read will not arrive by waiting: the run refuses it, and says why
        return None
    if setbacks := steps_back(home, day, rows, network):
        advice = (
            f"the published version stays in force; put the input back, or publish it as it is by `dasec run {day}`"
        )
        return actor.did("held", inbox=mark, reason="\n".join([advice, *condensed(setbacks)]), findings=setbacks)
    if missing := missing_series(rows, network, day):
        causes = likely_causes(missing, rows.warnings)
        reason = in_brief([*condensed(causes), *condensed(missing)], 6)
        return actor.did("waiting", inbox=mark, reason=reason, findings=[*causes, *missing])
    begun = _wait_for_the_rest(record)
    if not (begun and is_over(begun, now)) and (doubts := _half_delivered(home, record, delivery, mark)):
        until = begun.until if begun else now + LONGEST_WAIT
        reason = f"{doubts[0]}; the service waits up to five minutes for the rest"
        return actor.did("waiting", inbox=mark, reason=reason, findings=doubts, until=until)
    return None


def is_over(wait: Event, now: datetime) -> bool:
    """It also ends in a rehearsal, whose clock stands still."""
    return wait.until is not None and (now >= wait.until or true_time() >= wait.at + LONGEST_WAIT)


def _wait_for_the_rest(record: DayRecord) -> Event | None:
    """Its first event, so that further files do not prolong it."""
    since = takewhile(lambda event: event.event in ("waiting", "held", "taken", "failed"), reversed(record.looks))
    return next((event for event in reversed(list(since)) if event.until), None)


def _half_delivered(home: Home, record: DayRecord, delivery: Delivery, mark: InboxMark) -> list[Fault]:
    published = record.last("published")
    if not published or (published.inbox and published.inbox.files == mark.files):  # only the network is new
        return []
    # Unchecked, since new net positions need not fit the old given exchanges, or the old positions of the hubs.
    return half_delivered(home, examine(delivery.rows, delivery.network, delivery.day)[0])
