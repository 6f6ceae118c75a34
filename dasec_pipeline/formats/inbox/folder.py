"""An input folder: what its files hold for each delivery day."""

import hashlib
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress
from copy import copy
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

from dasec_pipeline.formats.inbox.day_rows import rows_of_day, standing
from dasec_pipeline.formats.inbox.folder_index import FolderIndex, IndexedFile, entry_of
from dasec_pipeline.formats.inbox.guesses import concluded, strictly
from dasec_pipeline.formats.inbox.recognition import read_content
from dasec_pipeline.formats.inbox.unread import failed
from dasec_pipeline.formats.inbox.walk import Signature, scan
from dasec_pipeline.formats.parsing import size_limits
from dasec_pipeline.formats.parsing.clues import FileClues
from dasec_pipeline.formats.parsing.file_contents import Reading, Remark, Unreadable
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.rules import RULES_FILE, Rule, Rules, parse_rules
from dasec_pipeline.formats.parsing.size_limits import megabytes
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import MADE_UP, InputRows
from dasec_pipeline.market.tables import INPUT_TABLES, Table
from dasec_pipeline.market.topology import Topology

# Files of a few days are cheap to read again, so only the latest stay in memory. Longer ones all stay.
_FEW_DAYS = 4
_SHORT_ROWS_KEPT = 2_000_000  # at some 25 bytes a row
_ROWS_OF_OVERHEAD = 500  # for each reading
_TIMES_MORE_WITH_A_POOL = 4  # a year of Europe's exchanges then fits
_BATCHES = 32  # for a pool; each carries a copy of the topology


class InputFolder:
    """`path` may also be one file. A folder that does not exist is empty.

    With an `index` file, a new process parses only the files that changed and those of the days it asks for.
    `rules` is the home's rules file. Where there is none, the nearest in or above `path` applies.
    A `pool` is for a caller that wants many days at once: it parses the new files, and more of them stay in memory.
    With `results`, it reads that table of exchanges between areas or hubs, as given exchanges, and no input.
    `within` is the input folder that `path` is a part of, if it is one. `lenient` reads guesses despite `strict`.
    """

    def __init__(
        self,
        path: Path,
        topology: Topology,
        index: Path | None = None,
        rules: Path | None = None,
        pool: Executor | None = None,
        *,
        results: Table | None = None,
        within: Path | None = None,
        lenient: bool = False,
        save_index: bool = True,
    ) -> None:
        self.path, self.topology, self._pool = Path(path), topology, pool
        self._names, self._results, self._lenient = Names(topology), results, lenient
        self._top = (within or (self.path.parent if self.path.is_file() else self.path)).absolute()
        self._rules_file, self._rules = rules, Rules()
        self._index = FolderIndex(index, self.path, topology) if index else None
        self._entries = self._index.load() if self._index else {}
        self._index = self._index if save_index else None
        self._paths: dict[str, Path] = {}
        self._kept: dict[str, list[Reading]] = {}
        self._short_rows: dict[str, int] = {}  # of the short files among those kept, oldest first
        self.refresh()

    def refresh(self) -> None:
        """Parses the files that are new or changed."""
        above = (self.path.parent if self.path.is_file() else self.path).absolute().relative_to(self._top).parts
        files = [
            (name if name == RULES_FILE else "/".join((*above, name)), path, signature)
            for name, path, signature in scan(self.path, self._rules_file)
        ]
        entries, self._paths, self._rules = {}, {name: path for name, path, _ in files}, Rules()
        of_rules: Signature = ()
        changed: dict[str, Signature] = {}
        for name, _, signature in files:
            if name == RULES_FILE:  # it comes first, and a change to it changes how every other file reads
                sha256, readings = self._parse_rules()
                entries[name], self._kept[name] = entry_of(signature, sha256, readings), readings
                of_rules = (int(sha256[:12] or "0", 16),)
                continue
            entry, signature = self._entries.get(name), signature + of_rules
            if entry and entry.signature == signature:
                entries[name] = entry
            else:
                changed[name] = signature
        for name, (entry, readings) in zip(changed, self._enter_all(changed), strict=True):
            entries[name] = entry
            self._keep(name, entry, readings)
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
    def unconfirmed(self) -> list[Fault]:
        """The guessed files that `strict` leaves out, each with its reason."""
        return [fault for entry in self._entries.values() for fault in entry.unconfirmed]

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
        rows = rows_of_day(readings, day, self.topology.borders)
        made_up = (file for file in rows.files if MADE_UP in (self.path.resolve() / file).parts)
        return replace(rows, made_up_files=frozenset(made_up))

    def files(self, day: date) -> dict[str, str]:
        """The SHA-256 of each file that gives the day rows or stops it. The day before counts only for ramps."""
        near = {name: entry for name, entry in self._entries.items() if day in entry.near or entry.any_day}
        outlines = [outline for entry in near.values() for outline in entry.outlines]
        used = {id(outline) for outline in standing(outlines, day) if outline.matters}
        supplied = any(outline.has_ramps for outline in standing(outlines, day))
        if supplied or any(entry.has_ramp for entry in (*self.topology.borders, *self.topology.border_groups)):
            used |= {id(each) for each in standing(outlines, day - timedelta(days=1)) if day in each.leads_into}
        files = {
            name: entry.sha256
            for name, entry in near.items()
            if used.intersection(map(id, entry.outlines)) or any(remark.blocking for remark in entry.any_day)
        }
        rules = self._entries.get(RULES_FILE)
        return files | {RULES_FILE: rules.sha256} if files and rules else files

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

    def _keep(self, name: str, entry: IndexedFile, readings: list[Reading]) -> None:
        self._forget(name)
        self._kept[name] = readings
        if len(entry.near) <= _FEW_DAYS:
            rows = sum(len(frame) for reading in readings for _, frame in reading.parts)
            self._short_rows[name] = rows + _ROWS_OF_OVERHEAD * len(readings)
            while sum(self._short_rows.values()) > _SHORT_ROWS_KEPT * (_TIMES_MORE_WITH_A_POOL if self._pool else 1):
                self._forget(next(iter(self._short_rows)))

    def _forget(self, name: str) -> None:
        self._kept.pop(name, None)
        self._short_rows.pop(name, None)

    def _enter_all(self, files: dict[str, Signature]) -> Iterator[tuple[IndexedFile, list[Reading]]]:
        if not self._pool:
            yield from map(self._enter, files, files.values())
            return
        light = copy(self)
        light._pool, light._entries, light._kept, light._short_rows = None, {}, {}, {}
        tables = {table: table for table in INPUT_TABLES}  # another process sends copies, and we compare by identity
        for entry, readings in self._pool.map(
            light._enter, files, files.values(), chunksize=len(files) // _BATCHES + 1
        ):
            for reading in readings:
                reading.parts = [(tables[table], frame) for table, frame in reading.parts]
            yield entry, readings

    def _enter(self, name: str, signature: Signature) -> tuple[IndexedFile, list[Reading]]:
        self._names.take_questions()
        sha256, readings = self._parse(name)
        return entry_of(signature, sha256, readings, self._names.take_questions()), readings

    def _parse_rules(self) -> tuple[str, list[Reading]]:
        """Rules that cannot be read stop every day, since any file may depend on them."""
        content = b""
        try:
            content = _content(self._paths[RULES_FILE], size_limits.RULES_BYTES)
            self._rules, readings = parse_rules(content), []
        except (Unreadable, ValueError, RecursionError) as error:
            fault = Fault(file=RULES_FILE, message=f"the rules cannot be read: {error}", code="rules_unreadable")
            readings = [Reading(RULES_FILE, "rules", remarks=[Remark(fault, None, blocking=True)])]
        return hashlib.sha256(content).hexdigest(), readings

    def _rule_for(self, file: str) -> Rule:
        """Patterns see the path from the rules file down, or for a folder elsewhere, from that folder's name."""
        if not self._rules.files:
            return self._rules.rule_for(file)
        folder, home = self._top, self._paths[RULES_FILE].absolute().parent
        return self._rules.rule_for(
            f"{folder.relative_to(home) if folder.is_relative_to(home) else folder.name}/{file}"
        )

    def _parse(self, name: str) -> tuple[str, list[Reading]]:
        try:
            content = _content(self._paths[name], size_limits.FILE_BYTES)
        except Unreadable as error:
            clues, sha256 = FileClues(name, self._rule_for(name)), ""
            readings = [] if clues.rule.ignore else [concluded(failed(clues, error, self._names), self._names)]
        else:
            sha256 = hashlib.sha256(content).hexdigest()
            readings = read_content(name, content, self._names, self._rule_for, self._results)
        return sha256, list(map(strictly, readings)) if self._rules.strict and not self._lenient else readings


def unconfirmed_files(inbox: Path, rules: Path, topology: Topology, index: Path | None = None) -> list[Fault]:
    """The guessed files that `strict` leaves out. Unless the rules are strict, no other file is opened."""
    with suppress(OSError, ValueError):
        if parse_rules(rules.read_bytes()).strict:
            return InputFolder(inbox, topology, index, rules, save_index=False).unconfirmed
    return []


def _content(path: Path, limit: int) -> bytes:
    try:
        if not path.is_file():
            raise Unreadable("it is not an ordinary file, or is a folder that cannot be opened")
        if path.stat().st_size > limit:
            raise Unreadable(f"it is larger than the limit of {megabytes(limit)}; split it")
        return path.read_bytes()
    except OSError as error:
        raise Unreadable(f"it cannot be opened: {error.strerror}") from error
