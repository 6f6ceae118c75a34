"""What has happened since the last tick: alerts that are new, news from the record, and alarms that cleared."""

from dataclasses import dataclass, field
from datetime import date, datetime

import dagster as dg

from dasec_pipeline.orchestration.names import PLAIN, DagsterNames
from dasec_pipeline.orchestration.service.watching.alerts import (
    RECENT,
    Alert,
    current_alerts,
    explained,
)
from dasec_pipeline.orchestration.service.watching.announcements import announcements
from dasec_pipeline.orchestration.service.watching.day_alerts import meets_deadline
from dasec_pipeline.orchestration.service.watching.standing_alerts import leave_standing
from dasec_pipeline.review.desk.service import Notice
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.versions import versions_of
from dasec_pipeline.storage.record.record_file import read_record

_DOUBTS = ("caution", "degraded")


@dataclass
class Reported:
    raised: list[str] = field(default_factory=list)  # the ids that the last tick saw
    alarms: dict[str, tuple[Alert, float]] = field(default_factory=dict)  # those not cleared, and when raised
    unsent: list[Alert] = field(default_factory=list)


def new_events(
    home: Home, instance: dg.DagsterInstance, known: Reported, now: datetime, names: DagsterNames = PLAIN
) -> list[Alert]:
    """Updates `known`."""
    current = {alert.id: alert for alert in (*announcements(home), *current_alerts(home, instance, now, names))}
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
    leave_standing(home, _standing(known, current))
    return events


def _standing(known: Reported, current: dict[str, Alert]) -> list[Notice]:
    """The desk shows a version's doubts by itself."""
    alarms = [alarm for alarm, _ in known.alarms.values()]
    warnings = [each for each in current.values() if each.severity == "warning" and each.kind not in _DOUBTS]
    return [Notice(alert.severity, alert.delivery_day, alert.text.partition("\n")[0]) for alert in alarms + warnings]


def _is_in_order(home: Home, key: str, kind: str) -> bool:
    day = date.fromisoformat(key)
    published = meets_deadline(home, day) if kind == "deadline" else bool(versions_of(home, day))
    return published and read_record(home, day).setback is None
