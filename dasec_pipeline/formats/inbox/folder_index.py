"""What each file of a folder holds, without its rows. Kept on disk, it spares a new process the parsing."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from pydantic import TypeAdapter

from dasec_pipeline.formats.cache_file import CacheFile
from dasec_pipeline.formats.inbox.day_rows import HOUR
from dasec_pipeline.formats.parsing.file_contents import GUESS_UNUSED, Reading, Remark, days_of
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.tables import GIVEN_EXCHANGES, NET_POSITIONS
from dasec_pipeline.market.topology import Topology


@dataclass(frozen=True)
class Outline:
    """Of one reading."""

    document: tuple[str, ...]
    revision: int
    days: frozenset[date]
    matters: bool  # it has rows or faults
    leads_into: frozenset[date]  # it has given exchanges in the hour before these days
    has_ramps: bool = False


@dataclass(frozen=True)
class IndexedFile:
    signature: tuple[int, ...]
    sha256: str
    outlines: tuple[Outline, ...]
    net_position_days: frozenset[date]
    near: frozenset[date]  # the days for which the file must be read
    any_day: tuple[Remark, ...]
    questions: str = ""  # what reading it asked of the topology, a line for each
    unconfirmed: tuple[Fault, ...] = ()  # the guesses in it that `strict` leaves out


_STORED = TypeAdapter(tuple[dict[str, str], dict[str, IndexedFile]])


def entry_of(
    signature: tuple[int, ...], sha256: str, readings: list[Reading], questions: Iterable[str] = ()
) -> IndexedFile:
    outlines = tuple(map(_outline, readings))
    positions = [frame for reading in readings for table, frame in reading.parts if table is NET_POSITIONS]
    # The next day too: a revision with no rows can replace one that leads into it.
    revised = {day + timedelta(days=1) for each in outlines if each.revision > 1 for day in each.days}
    return IndexedFile(
        signature,
        sha256,
        outlines,
        frozenset().union(*(days_of(frame["mtu_start"]) for frame in positions)),
        frozenset(revised).union(*(each.days | each.leads_into for each in outlines)),
        tuple(remark for reading in readings for remark in reading.remarks if remark.days is None),
        "\n".join(sorted(questions)),
        tuple(remark.fault for reading in readings for remark in reading.remarks if remark.fault.code == GUESS_UNUSED),
    )


def _outline(reading: Reading) -> Outline:
    given = [frame["mtu_start"].unique() for table, frame in reading.parts if table is GIVEN_EXCHANGES]
    later = frozenset().union(*(days_of(seconds + HOUR) for seconds in given))
    leads_into = frozenset(day for day in later if day - timedelta(days=1) in reading.days)
    matters = bool(reading.parts) or any(remark.blocking for remark in reading.remarks)
    ramps = any("ramp_mw" in frame and frame["ramp_mw"].notna().any() for _, frame in reading.parts)
    return Outline(reading.document, reading.revision, frozenset(reading.days), matters, leads_into, ramps)


class FolderIndex:
    def __init__(self, file: Path, folder: Path, topology: Topology) -> None:
        self._cache = CacheFile(file.parent, file.name, _STORED, folder.resolve())
        self._answers = Names(topology).answers()

    def load(self) -> dict[str, IndexedFile]:
        """Without the files whose reading an edit of the topology may have changed."""
        answers, entries = self._cache.load() or ({}, {})
        if changed := {question for question, _ in answers.items() ^ self._answers.items()}:
            return {name: each for name, each in entries.items() if changed.isdisjoint(each.questions.split("\n"))}
        return entries

    def save(self, entries: dict[str, IndexedFile]) -> None:
        self._cache.save((self._answers, entries))
