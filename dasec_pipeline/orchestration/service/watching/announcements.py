"""The entries of the days' records that are reported, each once: publications, and what people decided."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.orchestration.service.watching.alerts import RECENT, Alert
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.versions import read_manifest
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.events import Event, Kind, true_time
from dasec_pipeline.storage.record.record_file import days_changed_since, read_record
from dasec_pipeline.storage.record.wording import sentence

_DECISIONS: dict[Kind, str] = {
    "released": "release",
    "rolled_back": "rollback",
    "resent": "resend",
    "decoupled": "decoupling",
}


def announcements(home: Home) -> Iterator[Alert]:
    """Whatever their delivery day, in order."""
    for day in days_changed_since(home, true_time() - RECENT):
        with suppress(OSError):  # one day's damage must not silence the others
            yield from _announced(home, read_record(home, day))


def _announced(home: Home, record: DayRecord) -> Iterator[Alert]:
    since, counts = true_time() - RECENT, Counter[Kind]()
    for event in record.of_kind("published", *_DECISIONS):
        counts[event.event] += 1
        if event.at > since and event.event == "published":
            with suppress(Refusal):  # damage has its own alarm
                yield _publication(home, record.day, event.version or 0)
        elif event.at > since:
            yield _decision(record.day, event, counts[event.event])


def _publication(home: Home, day: date, version: int) -> Alert:
    manifest = read_manifest(home, day, version)
    kind, text = "publication", f"{day} v{version} is published{', from made-up input' * manifest['made_up']}."
    if version > 1:
        kind, text = "correction", f"{text} It is a correction."
    if change := manifest.get("largest_change"):
        text += f" Largest change: {change}."
    return Alert(f"{kind}/{day}/v{version}", kind, "info", str(day), text)


def _decision(day: date, event: Event, number: int) -> Alert:
    """The id has the time too, since a restored record counts from an earlier number."""
    kind, text = _DECISIONS[event.event], f"{day}: {sentence(event)} By {event.by}: {event.reason}"
    return Alert(f"{kind}/{day}/{number}/{event.at:%Y%m%dT%H%M%SZ}", kind, "info", str(day), text)
