"""Finishing what runs could not: sending recipients their versions, and catching the database up."""

import time
from collections.abc import Set
from datetime import date, timedelta

import dagster as dg

from dasec_pipeline.orchestration.graph.display import database_metadata, notification_metadata
from dasec_pipeline.orchestration.names import PLAIN, DagsterNames
from dasec_pipeline.storage.database.lag import clear_unannounced, is_behind, unannounced_days
from dasec_pipeline.storage.database.loading import follow, holds_newest
from dasec_pipeline.storage.files import signature
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.owed import owed_days
from dasec_pipeline.storage.outbox.sending import notify
from dasec_pipeline.storage.record.events import Actor

_SENDING_SECONDS = 20
_Done = tuple[list[dg.AssetMaterialization], list[str]]  # events, and lines for the tick


def finish_arrears(
    home: Home,
    cursor: str | None,
    today: date,
    running: Set[date] = frozenset(),
    names: DagsterNames = PLAIN,
    preview: bool = False,
) -> dg.SensorResult:
    """A recipient who has just been added is owed today and tomorrow. Days in hand are left to their runs."""
    listed = str(signature(home.recipients_file))
    days = {*owed_days(home), *([today, today + timedelta(days=1)] if listed != cursor else [])}
    if preview:
        lines = [f"{day} would be sent." for day in owed_days(home)] + ["The database is behind."] * is_behind(home)
        return dg.SensorResult([], _said(lines), cursor)
    sent, troubles = _send(home, days - running, names)
    loaded, lines = ([], []) if running else _catch_up(home, names)
    following = cursor if days & running else listed
    return dg.SensorResult([], _said(troubles + lines), following, asset_events=[*sent, *loaded])


def _send(home: Home, days: set[date], names: DagsterNames) -> _Done:
    events, lines, deadline = [], [], time.monotonic() + _SENDING_SECONDS
    for day in sorted(days, reverse=True):
        notified = notify(home, day, Actor("sensor", "follow_up sensor"))
        lines += notified.troubles
        if notified.sent and not notified.troubles and not notified.withheld:
            metadata = notification_metadata(notified)
            events.append(dg.AssetMaterialization(names.key("notification"), metadata=metadata, partition=str(day)))
        if time.monotonic() > deadline:
            break
    return events, lines


def _catch_up(home: Home, names: DagsterNames) -> _Done:
    """A day whose run could not materialise `database` gets that event here."""
    days, events = unannounced_days(home), []
    if not days and not is_behind(home):
        return [], []
    if trouble := follow(home):
        return [], [trouble]
    for day in days:
        clear_unannounced(home, day)
        if holds_newest(home, day):
            metadata = database_metadata(home, day)
            events.append(dg.AssetMaterialization(names.key("database"), metadata=metadata, partition=str(day)))
    return events, ["The database has caught up."]


def _said(lines: list[str]) -> str:
    return "\n".join(list(dict.fromkeys(lines))[:10]) or "Nothing is owed."
