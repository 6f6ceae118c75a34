"""Which headings name a time, and whether a row of them heads a table of times and values."""

import re
from collections.abc import Sequence

from dasec_pipeline.formats.parsing.clocks import CITY, CLOCK_NAME
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.wording import (
    quantities,
    spaced,
    whole_words,
)
from dasec_pipeline.formats.tables.grids import cell_text
from dasec_pipeline.formats.tables.headings import ANY_VALUE, COLUMNS, LONGEST_HEADING, heading_key, parse_heading
from dasec_pipeline.formats.tables.times.periods import period_columns

_JUDGED = 200  # cells of a row, to tell whether it is a header
INDEX = re.compile(r"|index|unnamed\d+(level\d)?|level\d")  # as pandas heads it
_TIME_WORD = (
    "mtu|period|interval|start|begin|anfang|date|day|time|datum|fecha|hour|uhrzeit|unix|zeit|^ts|ts$|"
    "^(?:ds|data|dato|tid|tidpunkt|tidspunkt|tijd|aika|ajatempel|horodate)$"
)
_BESIDE_TIME = "delivery|stamp|stempel|from|von|seconds|valid|dk|iso|8601|of|local|point|dt"
_TIME = re.compile(rf"(?=.*(?:{_TIME_WORD}))(?:{_TIME_WORD}|{_BESIDE_TIME})+")
END = whole_words("end(?:e|ing)?|until|stop|bis|to")


def time_column(header: Sequence[object], names: Names) -> int | None:
    """Where the times seem to be, if this is the header of a table that may hold an input."""
    texts, keys = [cell_text(heading).strip() for heading in header], [heading_key(heading) for heading in header]
    timed = [at for at, text in enumerate(texts) if names_a_time(text)]
    headings = [parse_heading(text, names) for at, text in enumerate(texts[:_JUDGED]) if text and at not in timed]
    subjects = [heading for heading in headings if heading.ends or heading.open_ends]
    valued = [heading for heading in headings if heading.tables and not heading.rest]
    known = subjects or valued or any(key in COLUMNS or key in ANY_VALUE for key in keys if key != "mtustart")
    if timed and (known or ("mtustart" in keys and len(keys) > 1)):
        return min(timed, key=lambda at: (not keys[at].startswith("mtu"), keys[at] == "date"))
    if (subjects or [heading for heading in valued if heading.text != texts[0]]) and is_time_heading(texts[0]):
        return 0
    alone = known and sum(not INDEX.fullmatch(key) for key in keys) == 1
    if len(keys) > 1 and INDEX.fullmatch(keys[0]) and (alone or any(key in ANY_VALUE for key in keys)):
        return 0  # a pandas Series, perhaps with columns added
    if period_columns(texts) and is_time_heading(texts[0]):
        return 0
    # A table whose time column has another name, or comes last, must not be passed over.
    long = sum(key in COLUMNS for key in keys) >= 2 and valued
    wide = len(subjects) >= 2 or any(heading.tables for heading in subjects) or (known and keys[-1] == "index")
    return 0 if long or wide else None


def names_a_time(heading: str) -> bool:
    return len(heading) <= LONGEST_HEADING and bool(_TIME.fullmatch(time_key(heading)))


def is_time_heading(heading: str) -> bool:
    """In a wide table, people also put the quantity in that corner."""
    return names_a_time(heading) or bool(INDEX.fullmatch(time_key(heading)) or quantities(heading))


def time_key(heading: str) -> str:
    """The key without the clock that it names."""
    return (
        heading_key(CLOCK_NAME.sub("", spaced(CITY.sub("", heading)).upper())).removesuffix("cest").removesuffix("cet")
    )
