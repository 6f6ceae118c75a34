"""What the headings and titles of our own tables say: the time, a column, a quantity, a unit, a zone."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.times import CLOCK_NAME
from dasec_pipeline.formats.tables.grids import cell_text
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, INPUT_TABLES, LEVELS, NET_POSITIONS, PRICES, Table


def heading_key(heading: Any) -> str:
    """Without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell_text(heading)).casefold())


COLUMNS = {heading_key(name): name for table in INPUT_TABLES for name in table.column_names} | {
    "netposition": "net_position_mw",
    "price": "price_eur_per_mwh",
    "priceeurmwh": "price_eur_per_mwh",
    "capacity": "capacity_mw",
    "sent": "sent_mw",
    "received": "received_mw",
    "from": "from_zone",
    "to": "to_zone",
    "biddingzone": "zone",
}
ARROW = re.compile(r"\s*(?:-?>|→)\s*")
_TIMES = ("mtu", "mtustart", "datetime", "timestamp", "time", "start", "starttime", "deliverystart", "date")
_INDEX = ("", "index", "unnamed0")  # as pandas heads it
_QUANTITIES = {
    NET_POSITIONS: r"net[ _-]?positions?",
    PRICES: r"prices?|(?:eur|€)[ _]?(?:/|per)[ _]?mwh",
    CAPACITIES: r"capacity|capacities",
    GIVEN_EXCHANGES: r"(?:given[ _-]?)?exchanges?|sent",
}
_WORDS = {table: re.compile(rf"(?<![a-z])(?:{words})(?![a-z])", re.I) for table, words in _QUANTITIES.items()}
_MW_OR_EMPTY_BRACKETS = re.compile(r"(?<![a-z])mw(?![a-z])|\(\W*\)|\[\W*\]", re.I)
_PER_MWH = re.compile(r"(?:eur|€|per|/)[\W_]*mwh", re.I)
_OTHER_UNIT = re.compile(r"(?<![a-z])(?:[gk]wh?|mwh|bgn|chf|czk|dkk|gbp|huf|nok|pln|ron|sek|usd)(?![a-z])|[£$]", re.I)


def time_column(header: Sequence[Any], names: Names) -> int | None:
    """Where the times are, if this is the header of one of our tables."""
    keys = [_time_key(heading) for heading in header]
    timed = [at for at, key in enumerate(keys) if key in _TIMES]
    subjects = {text: found for text in map(cell_text, header[1:]) if (found := subject(text, names))}
    known = bool(subjects) or any(key in COLUMNS and key != "mtustart" for key in keys)
    if timed and (known or ("mtustart" in keys and len(keys) > 1)):
        return min(timed, key=lambda at: (not keys[at].startswith("mtu"), keys[at] == "date"))
    if known and is_time_heading(cell_text(header[0])):
        return 0
    if len(keys) == 2 and keys[0] in ("", *_TIMES) and keys[1] in ("0", "value"):  # a pandas Series
        return 0
    # A table whose time column is misspelt is still ours, and must not be passed over.
    directions = [text for text, ends in subjects.items() if len(ends) == 2]
    long = sum(key in COLUMNS for key in keys) >= 2 and tables_headed(keys)
    return 0 if long or len(directions) >= 2 or quantities(" ".join(directions)) else None


def is_time_heading(heading: str) -> bool:
    """In a wide table, people also put the quantity in that corner."""
    return _time_key(heading) in (*_TIMES, *_INDEX) or bool(quantities(heading))


def _time_key(heading: Any) -> str:
    key = heading_key(CLOCK_NAME.sub("", cell_text(heading).upper()))
    return key.removesuffix("cest").removesuffix("cet")


def tables_headed(keys: Sequence[str]) -> list[Table]:
    """Those whose value column is among the headings."""
    present = {COLUMNS.get(key) for key in keys}
    return [table for table in INPUT_TABLES if table.values[0].name in present]


def quantities(text: str) -> list[Table]:
    return [table for table, words in _WORDS.items() if words.search(text)]


def other_unit(text: str) -> str:
    """Why the values cannot be taken, if the text names a unit other than ours."""
    unit = _OTHER_UNIT.search(_PER_MWH.sub(" ", text))
    return f"it is in {unit[0]}; supply MW and EUR/MWh" if unit else ""


def level_of(text: str) -> str:
    return next((level for level in LEVELS if heading_key(level) == heading_key(text)), text.strip())


def subject(heading: str, names: Names) -> tuple[str, ...]:
    """A wide column's node, or the two ends of its direction, as written. One end may be unknown."""
    for text in (heading, _without_quantity(heading)):
        if names.node(text):
            return (text,)
        ends = ARROW.split(text)
        if len(ends) == 2 and all(names.find("zone", end) for end in ends):
            return tuple(ends)
    return tuple(ends) if len(ends) == 2 and any(names.find("zone", end) for end in ends) else ()


def _without_quantity(heading: str) -> str:
    # Twice, as taking MW out of (MW) leaves empty brackets.
    for words in (*_WORDS.values(), _MW_OR_EMPTY_BRACKETS, _MW_OR_EMPTY_BRACKETS):
        heading = words.sub("", heading)
    return heading.strip(" _:-,")
