"""Inbox files that cannot be read and name no day. They start no run, so a correction in one would go unheard of."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

from pydantic import TypeAdapter

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.manifest import findings_of
from dasec_pipeline.storage.published.versions import newest_manifest

_STORED = TypeAdapter(list[Fault])


def note_unread(home: Home, faults: Iterable[Fault]) -> None:
    with suppress(OSError):  # a full disk has its own alarm
        write_whole(_path(home), _STORED.dump_json([fault for fault in faults if fault.caution]))


def unheeded(home: Home, today: date) -> list[str]:
    """Those that the newest publication of tomorrow, or else of today, has no caution for."""
    with suppress(OSError, ValueError, Refusal):
        if manifest := newest_manifest(home, today + timedelta(days=1)) or newest_manifest(home, today):
            heeded = [finding for finding in findings_of(manifest) if finding.caution]
            return [
                f"{fault}; if it holds a correction, that is not published"
                for fault in _STORED.validate_json(_path(home).read_bytes())
                if not any(_is_about(finding, fault) for finding in heeded)
            ]
    return []


def _is_about(finding: Fault, unread: Fault) -> bool:
    if finding.code == "earlier_release":  # which kept the file's name only in the text
        return unread.file in finding.message
    return (finding.file, finding.code) == (unread.file, unread.code)


def _path(home: Home) -> Path:
    return home.state / "unread.json"
