"""An input folder: every file in it is parsed once, and again only when it changes."""

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from dasec_pipeline.formats import limits
from dasec_pipeline.formats.day_rows import HOUR, rows_of_day, slices, standing
from dasec_pipeline.formats.files import passed_over, read_content
from dasec_pipeline.formats.names import Names
from dasec_pipeline.formats.reading import Reading, Unreadable, days_of
from dasec_pipeline.market.clock import day_start
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.tables import GIVEN_EXCHANGES, NET_POSITIONS
from dasec_pipeline.market.topology import Topology

Signature = tuple[int, ...]


@dataclass(frozen=True)
class _Parsed:
    signature: Signature
    sha256: str
    readings: list[Reading]
    net_position_days: frozenset[date]
    days: frozenset[date]
    any_day: bool  # it has a remark for every day


class InputFolder:
    """`path` may also be one file. A folder that does not exist is empty."""

    def __init__(self, path: Path, topology: Topology) -> None:
        self.path, self.topology = Path(path), topology
        self._names = Names(topology)
        self._parsed: dict[str, _Parsed] = {}
        self.refresh()

    def refresh(self) -> None:
        parsed = {}
        for name, path, signature in self._scan():
            known = self._parsed.get(name)
            parsed[name] = known if known and known.signature == signature else self._parse(name, path, signature)
        self._parsed = dict(sorted(parsed.items()))

    @property
    def readings(self) -> list[Reading]:
        return [reading for parsed in self._parsed.values() for reading in parsed.readings]

    @property
    def unreadable(self) -> list[Fault]:
        return [remark.fault for reading in self.readings for remark in reading.remarks if remark.days is None]

    def days(self) -> list[date]:
        return sorted(frozenset().union(*(parsed.net_position_days for parsed in self._parsed.values())))

    def rows(self, day: date) -> InputRows:
        return rows_of_day([reading for parsed in self._near(day).values() for reading in parsed.readings], day)

    def files(self, day: date) -> dict[str, str]:
        """The SHA-256 of each file that gives the day rows or stops it."""
        near = self._near(day)
        readings = [reading for parsed in near.values() for reading in parsed.readings]
        used = {id(r) for r in standing(readings, day) if r.parts or any(remark.blocking for remark in r.remarks)}
        used |= {id(r) for r in readings if any(remark.blocking and remark.days is None for remark in r.remarks)}
        ramps = [border.ramp_mw for border in self.topology.borders] + [g.ramp_mw for g in self.topology.border_groups]
        if any(ramp is not None for ramp in ramps):
            start = int(day_start(day).timestamp())
            before = standing(readings, day - timedelta(days=1))
            used |= {id(reading) for reading in before if slices([reading], GIVEN_EXCHANGES, start - HOUR, start)}
        return {name: parsed.sha256 for name, parsed in near.items() if any(id(r) in used for r in parsed.readings)}

    def _near(self, day: date) -> dict[str, _Parsed]:
        before = day - timedelta(days=1)
        return {name: p for name, p in self._parsed.items() if day in p.days or before in p.days or p.any_day}

    def _scan(self) -> Iterator[tuple[str, Path, Signature]]:
        for name, path in [(self.path.name, self.path)] if self.path.is_file() else _walk(self.path, "", set()):
            try:
                status = path.stat()
            except OSError:
                if path.is_symlink():
                    yield name, path, ()
            else:
                yield name, path, (status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino)

    def _parse(self, name: str, path: Path, signature: Signature) -> _Parsed:
        content = b""
        try:
            content = _content(path)
            readings = read_content(name, content, self._names)
        except Unreadable as error:
            readings = [Reading(name)]
            readings[0].give_up(error)
        positions = [frame for reading in readings for table, frame in reading.parts if table is NET_POSITIONS]
        return _Parsed(
            signature,
            hashlib.sha256(content).hexdigest(),
            readings,
            frozenset().union(*(days_of(frame["mtu_start"]) for frame in positions)),
            frozenset().union(*(reading.days for reading in readings)),
            any(remark.days is None for reading in readings for remark in reading.remarks),
        )


def _content(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise Unreadable("it is not an ordinary file, or is a folder that cannot be opened")
        if path.stat().st_size > limits.FILE_BYTES:
            raise Unreadable(f"it is larger than the limit of {limits.FILE_BYTES / limits.MEGABYTE:g} MB; split it")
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
