"""Files that give no table: which days they concern, and whether they may hold capacities or exchanges."""

import re
from collections.abc import Collection
from dataclasses import replace
from datetime import date
from pathlib import PurePosixPath

from dasec_pipeline.formats.entsoe.cim_syntax import days_declared
from dasec_pipeline.formats.parsing.clues import FileClues
from dasec_pipeline.formats.parsing.file_contents import Reading, Unreadable, days_written
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.rules import by_rule
from dasec_pipeline.formats.parsing.times import days_mentioned
from dasec_pipeline.formats.parsing.wording import is_directed, other_subject, quantities

_OUR_MARKS = re.compile(rb'"dateTimeUtc"|</Publication_MarketDocument>|to_zone\W+(capacity|sent)_mw')
_BEGINNINGS = (b"mtu_start", b"Publication_MarketDocument", b'"deliveryDateCET"', b"BZN", b"MARGINALPDBC")
_DATA = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".xml", ".json", ".parquet", ".zip", ".gz", "")
_PROSE = (".md", ".rst", ".html", ".py", ".ipynb", ".log")  # these may quote an input
_NO_TABLE = "it is in no format that dasec reads; a table needs a header with mtu_start and its other columns"


def failed(clues: FileClues, error: Unreadable, names: Names, text: bytes = b"") -> Reading:
    """A damaged file. Unless its name or its text tells otherwise, it may hold anything."""
    head, name = text[:4096], clues.own_names[0]
    marked = not name.lower().endswith(_PROSE) and (
        any(mark in head for mark in _BEGINNINGS) or _OUR_MARKS.search(text)
    )
    identity = clues.identify(names, layout="it begins like an input" if marked else "")
    suffix = PurePosixPath(name).suffix.lower()
    named = quantities(name) or clues.other or other_subject(name) or suffix not in _DATA
    # An empty file with no suffix, such as `_SUCCESS`, only marks the end of a delivery.
    likely = marked or (suffix and not head.strip()) or is_directed(head.decode(errors="replace"))
    return Reading.failed(clues.file, error, replace(identity, directed=clues.directed or bool(likely and not named)))


def leave_unrecognised(reading: Reading, text: bytes) -> None:
    name = reading.clues.own_names[-1].lower()
    if not name.endswith(_PROSE) and _OUR_MARKS.search(text) and (days := days_declared(text) or days_mentioned(text)):
        raise Unreadable("it looks like an input, but its beginning or header is damaged", days)
    named: Collection[date] = ()
    if reading.clues.directed and PurePosixPath(name).suffix in (*_DATA, ".txt", ".dat"):
        named = days_mentioned(text, starts_only=text.count(b"\n") > 1) or days_written(reading.file)
    remedy = f". If it is no input, {by_rule('ignore = true')}" if named else ""
    reading.leave_out(_NO_TABLE + remedy, named or None, caution=bool(named))
