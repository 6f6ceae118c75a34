"""The sensor's first look at a day whose record does not say what the inbox held, as in an earlier release's home."""

from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

from dasec_pipeline.formats.topology_file import cached_topology, topology_content
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.orchestration.graph.deliveries import Snapshot
from dasec_pipeline.orchestration.graph.inbox_marks import inbox_mark, network_digest, unread_mark
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.manifest import MANIFEST, Manifest
from dasec_pipeline.storage.published.versions import TOPOLOGY_COPY, read_manifest, version_path, versions_of
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.events import DIGEST_LENGTH, SENSOR, Event, InboxMark

_PUBLISHING_SECONDS, _COPYING_SECONDS = 60, 600  # the most that each is taken to last


def first_look(home: Home, snapshot: Snapshot, record: DayRecord, manifest: Manifest) -> Event | None:
    """None if the record knows the inbox, or if that has news. What is older than the version may be set aside."""
    if _knows_inbox(record):
        return None
    day, version = record.day, manifest["version"]
    folder, files = version_path(home, day, version), snapshot.folder.files(day)
    unread = unread_mark(snapshot, day)
    same_network = unread.network == _network_of(folder / TOPOLOGY_COPY, day)
    if same_network and files == manifest["input_files"]:
        mark = replace(unread, values=manifest["fingerprint"][:DIGEST_LENGTH])
        return SENSOR.did("confirmed", version=version, inbox=mark)
    changed = [home.inbox / name for name, sha in files.items() if manifest["input_files"].get(name) != sha]
    changed += [] if same_network else [home.topology_file]
    mark, newest_old = inbox_mark(home, snapshot, record), _newest_old_time(folder, manifest)
    agrees = mark.has_values_of(manifest["fingerprint"])
    if any(_modified(path) > newest_old for path in changed) and (agrees or not _was_published(home, day, mark)):
        return None
    return SENSOR.did("confirmed" if agrees else "passed_over", version=version, inbox=mark)


def _knows_inbox(record: DayRecord) -> bool:
    """As it was at or after the last publication."""
    published, taken = record.last("published"), record.last_taken
    return bool(taken and (not published or record.events.index(taken) >= record.events.index(published)))


def _newest_old_time(folder: Path, manifest: Manifest) -> float:
    """A copy that drops the files' times leaves them in any order, so then only what came well after it is new."""
    written = _modified(folder / MANIFEST)
    is_copy = written > datetime.fromisoformat(manifest["published_at"]).timestamp() + _PUBLISHING_SECONDS
    return written + _COPYING_SECONDS if is_copy else written


def _was_published(home: Home, day: date, mark: InboxMark) -> bool:
    """A file's time is too weak a proof to bring back values that a version has replaced."""
    for version in versions_of(home, day):
        with suppress(Refusal):
            if mark.has_values_of(read_manifest(home, day, version)["fingerprint"]):
                return True
    return False


def _network_of(copy: Path, day: date) -> str:
    return network_digest(cached_topology(topology_content(copy), copy.name), day)


def _modified(path: Path) -> float:
    return path.stat().st_mtime if path.exists() else 0.0
