"""The alerts that stood at the watch sensor's last tick, for the desk, which runs in another process."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter

from dasec_pipeline.review.desk.service import Notice
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home

_NOTICES = TypeAdapter(list[Notice])


def leave_standing(home: Home, notices: Iterable[Notice]) -> None:
    if (listed := list(notices)) != standing_alerts(home):
        with suppress(OSError, ValueError):  # a full disk is among the things to report
            write_whole(_path(home), _NOTICES.dump_json(listed))


def standing_alerts(home: Home) -> list[Notice]:
    try:
        return _NOTICES.validate_json(_path(home).read_bytes())
    except (OSError, ValueError):
        return []


def _path(home: Home) -> Path:
    return home.state / "alerts.json"
