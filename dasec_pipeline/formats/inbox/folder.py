"""An input folder: what its files hold for each delivery day."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from dasec_pipeline.formats.inbox.day_rows import rows_of_day, standing
from dasec_pipeline.formats.inbox.folder_index import Entry, Index, entry_of
from dasec_pipeline.formats.inbox.recognition import passed_over, read_content
from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.size_limits import megabytes
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import MADE_UP, InputRows
from dasec_pipeline.market.topology import Topology

Signature = tuple[int, ...]
# Files of a few days are cheap to read again, so only the latest stay in memory. Longer ones all stay.
_FEW_DAYS = 4
_SHORT_ROWS_KEPT = 2_000_000  # at some 25 bytes a row
_ROWS_OF_OVERHEAD = 500  # for each reading


class InputFolder:
    """`path` may also be one file. A folder that does not exist is empty.

    With an `index` file, a new process parses only the files that changed and those of the days it asks for.
    """

    def __init__(self, path: Path, topology: Topology, index: Path | None = None) -> None:
        self.path, self.topology = Path(path), topology
        self._names = Names(topology)
        self._index = Index(index, self.path, topology) if index else None
        self._entries = self._index.load() if self._index else {}
        self._paths: dict[str, Path] = {}
        self._kept: dict[str, list[Reading]] = {}
        self._short_rows: dict[str, int] = {}  # of the short files among those kept, oldest first
        self.refresh()

    def refresh(self) -> None:
        """Parses the files that are new or changed."""
        entries, self._paths = {}, {}
        for name, path, signature in self._scan():
            self._paths[name], entry = path, self._entries.get(name)
            if not entry or entry.signature != signature:
                sha256, readings = self._parse(name)
                entry = entry_of(signature, sha256, readings)
                self._keep(name, entry, readings)
            entries[name] = entry
        if entries != self._entries:
            for name in self._entries.keys() - entries.keys():
                self._forget(name)
            self._entries = dict(sorted(entries.items()))
            if self._index:
                self._index.save(self._entries)

    @property
    def readings(self) -> list[Reading]:
        return [reading for name in self._entries for reading in self._readings(name)]

    @property
    def unreadable(self) -> list[Fault]:
        """The remarks that belong to no day in particular."""
        return [remark.fault for entry in self._entries.values() for remark in entry.any_day]

    @property
    def concerns_any_day(self) -> bool:
        return any(entry.near for entry in self._entries.values())

    def days(self) -> list[date]:
        """Those with net positions."""
        return sorted(frozenset().union(*(entry.net_position_days for entry in self._entries.values())))

    def rows(self, day: date) -> InputRows:
        readings = []
        for name, entry in self._entries.items():
            if day in entry.near:
                readings += self._readings(name)
            elif entry.any_day:
                readings.append(Reading(name, remarks=list(entry.any_day)))
        rows = rows_of_day(readings, day)
        made_up = (file for file in rows.files if MADE_UP in (self.path.resolve() / file).parts)
        return replace(rows, made_up_files=frozenset(made_up))

    def files(self, day: date) -> dict[str, str]:
        """The SHA-256 of each file that gives the day rows or stops it. The day before counts only for ramps."""
        near = {name: entry for name, entry in self._entries.items() if day in entry.near or entry.any_day}
        outlines = [outline for entry in near.values() for outline in entry.outlines]
        used = {id(outline) for outline in standing(outlines, day) if outline.matters}
        if any(entry.has_ramp for entry in (*self.topology.borders, *self.topology.border_groups)):
            used |= {id(each) for each in standing(outlines, day - timedelta(days=1)) if day in each.leads_into}
        return {
            name: entry.sha256
            for name, entry in near.items()
            if used.intersection(map(id, entry.outlines)) or any(remark.blocking for remark in entry.any_day)
        }

    def _readings(self, name: str) -> list[Reading]:
        entry, readings = self._entries[name], self._kept.get(name)
        if readings is None:
            sha256, readings = self._parse(name)
            if sha256 != entry.sha256:
                changed = Reading(name)
                changed.refuse("the file changed while it was being read; run the day again", entry.near)
                return [changed]
            self._keep(name, entry, readings)
        return readings

    def _keep(self, name: str, entry: Entry, readings: list[Reading]) -> None:
        self._forget(name)
        self._kept[name] = readings
        if len(entry.near) <= _FEW_DAYS:
            rows = sum(len(frame) for reading in readings for _, frame in reading.parts)
            self._short_rows[name] = rows + _ROWS_OF_OVERHEAD * len(readings)
            while sum(self._short_rows.values()) > _SHORT_ROWS_KEPT:
                self._forget(next(iter(self._short_rows)))

    def _forget(self, name: str) -> None:
        self._kept.pop(name, None)
        self._short_rows.pop(name, None)

    def _scan(self) -> Iterator[tuple[str, Path, Signature]]:
        for name, path in [(self.path.name, self.path)] if self.path.is_file() else _walk(self.path, "", set()):
            try:
                status = path.stat()
            except OSError:
                if path.is_symlink():
                    yield name, path, ()
            else:
                yield name, path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)

    def _parse(self, name: str) -> tuple[str, list[Reading]]:
        try:
            content = _content(self._paths[name])
        except Unreadable as error:
            return "", [Reading.failed(name, error)]
        return hashlib.sha256(content).hexdigest(), read_content(name, content, self._names)


def _content(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise Unreadable("it is not an ordinary file, or is a folder that cannot be opened")
        if path.stat().st_size > size_limits.FILE_BYTES:
            raise Unreadable(f"it is larger than the limit of {megabytes(size_limits.FILE_BYTES)}; split it")
        return path.read_bytes()
    except OSError as error:
        raise Unreadable(f"it cannot be opened: {error.strerror}") from error


def _walk(folder: Path, prefix: str, seen: set[Path]) -> Iterator[tuple[str, Path]]:
    """Follows links to folders, each folder once."""
    if (real := folder.resolve()) in seen:
        return
    seen.add(real)
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except FileNotFoundError:
        return
    except OSError:
        yield prefix or folder.name, folder
        return
    for entry in entries:
        name = prefix + os.fsencode(entry.name).decode(errors="backslashreplace")
        if passed_over(entry.name):
            continue
        if os.path.isdir(entry):  # noqa: PTH112 - unlike the entry's own test, it survives a loop of links
            yield from _walk(Path(entry), f"{name}/", seen)
        else:
            yield name, Path(entry)
