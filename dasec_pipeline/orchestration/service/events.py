"""What has happened since the last tick: alerts that are new, publications, corrections, and alarms that cleared."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, datetime

import dagster as dg

from dasec_pipeline.orchestration.service.alerts import (
    RECENT,
    Alert,
    current_alerts,
    explained,
    meets_deadline,
    recent_versions,
)
from dasec_pipeline.storage.day_states import read_note
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.versions import versions_of


@dataclass
class Reported:
    raised: list[str] = field(default_factory=list)  # the ids that the last tick saw
    alarms: dict[str, tuple[Alert, float]] = field(default_factory=dict)  # those not cleared, and when raised
    unsent: list[Alert] = field(default_factory=list)


def new_events(home: Home, instance: dg.DagsterInstance, known: Reported, now: datetime) -> list[Alert]:
    """Updates `known`."""
    current = {alert.id: alert for alert in (*_publications(home), *current_alerts(home, instance, now))}
    raised = set(known.raised)
    events = [explained(instance, alert) for alert in current.values() if alert.id not in raised]
    known.raised = list(current)
    known.alarms |= {alert.id: (alert, now.timestamp()) for alert in events if alert.severity == "alarm"}
    for alarm, since in list(known.alarms.values()):
        awaited = current.get(alarm.id, alarm).awaits
        if all(_is_in_order(home, day, alarm.kind) for day in awaited) if awaited else alarm.id not in current:
            text = f"This alarm has cleared: {alarm.text.splitlines()[0]}"
            events.append(Alert(f"cleared/{alarm.id}", "cleared", "info", alarm.delivery_day, text))
            del known.alarms[alarm.id]
        elif awaited and now.timestamp() - since > RECENT.total_seconds():  # some days never come
            del known.alarms[alarm.id]
    return events


def _publications(home: Home) -> Iterator[Alert]:
    for day, manifest in recent_versions(home):
        version = manifest["version"]
        kind, text = "publication", f"{day} v{version} is published{', from made-up input' * manifest['made_up']}."
        if version > 1:
            kind, text = "correction", f"{text} It is a correction."
        if change := manifest.get("largest_change"):
            text += f" Largest change: {change}."
        yield Alert(f"{kind}/{day}/v{version}", kind, "info", str(day), text)


def _is_in_order(home: Home, key: str, kind: str) -> bool:
    day = date.fromisoformat(key)
    published = meets_deadline(home, day) if kind == "deadline" else bool(versions_of(home, day))
    return published and read_note(home, day) is None
