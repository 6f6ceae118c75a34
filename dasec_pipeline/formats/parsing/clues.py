"""What a file's rule, titles and path say of its values, and whether that makes the file certain or a guess."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import tzinfo

from dasec_pipeline.formats.parsing.clocks import CLOCK_NAME, clock_in_name, clock_of
from dasec_pipeline.formats.parsing.names import Names, is_european_code
from dasec_pipeline.formats.parsing.rules import NO_RULE, Rule
from dasec_pipeline.formats.parsing.units import UNIT, other_unit
from dasec_pipeline.formats.parsing.wording import (
    DAY_AHEAD,
    FILLERS,
    FLOWS,
    FORECAST,
    NEUTRAL,
    OF_A_DIRECTION,
    QUANTITY_WORDS,
    SCHEDULED,
    in_prose,
    is_directed,
    other_data,
    other_subject,
    quantities,
    spaced,
)
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, Table

OWN_LAYOUT = "it has dasec's own headings"
MAY_BE_METERED = "nothing says that its flows are scheduled, and not physical flows"
# Words of a file's name that are also codes of zones.
_PLAIN_WORDS = {"al", "at", "be", "by", "de", "es", "hr", "it", "me", "no", "si", "nord", "sud", "tel", "sem"}


@dataclass(frozen=True)
class FileIdentity:
    """How well we know what a file is."""

    certain: bool = True
    basis: str = "it is in a known format"  # why it is certain, or why it is only a guess
    directed: bool = False  # it may hold capacities or exchanges, which no day would miss
    evidence: tuple[str, ...] = ()  # for a table's quantity, ends and clock


@dataclass(frozen=True)
class FileClues:
    file: str
    rule: Rule = NO_RULE
    titles: tuple[str, ...] = ()

    @property
    def own_names(self) -> list[str]:
        """The file's name; for a sheet, its own and its workbook's."""
        *folders, name = self.file.split("/")
        return [name, *(folder for folder in folders[-1:] if folder.lower().endswith((".xlsx", ".xlsm")))]

    @property
    def folders(self) -> list[str]:
        """The folders and archives that it lies in, nearest first."""
        return self.file.split("/")[::-1][len(self.own_names) :]

    @property
    def label(self) -> str:
        """What it goes by: the quantity that a rule gives it, or else its own names."""
        return self.rule.quantity or "/".join(self.own_names)

    @property
    def other(self) -> str:
        """What it is said to hold, if that is no result of the coupling."""
        return next(filter(None, map(other_data, self.label.split("/"))), "")

    @property
    def directed(self) -> bool:
        """Whether the nearest name that has a quantity says capacities or exchanges."""
        return not self.other and is_directed(next(filter(quantities, (*self.label.split("/"), *self.folders)), ""))

    def quantity(self, possible: Collection[Table]) -> tuple[Table | None, str]:
        """By the nearest text that names one, and which text that is."""
        titles = [title for title in self.titles if set(quantities(title)) & set(possible)]
        ruled: list[str] = [self.rule.quantity or ""]
        places = {"rule": ruled, "title": titles, "name": self.own_names, "folder": self.folders}
        for place, text in ((place, text) for place, texts in places.items() for text in texts if quantities(text)):
            said = [table for table in quantities(text) if table in possible]
            return said[0] if len(said) == 1 else None, place
        return None, ""

    def ends(self, names: Names) -> tuple[str, ...]:
        """The zone, or the two ends of the direction, that a rule or the path gives a table that has none."""
        texts = (*self.own_names, *(folder for folder in self.folders if not unknown_words(folder, names)))
        return self.rule.ends or next(filter(None, (_ends_named(text, names) for text in texts)), ())

    def clock(self, heading: str) -> tzinfo | None:
        """Of times that have no offset: by their heading, or else by a rule, or else by the file's name."""
        named = map(clock_in_name, self.own_names)
        return clock_of(heading) or clock_of(self.rule.clock) or next(filter(None, named), None)

    def unit_fault(self, table: Table, headed: bool) -> str:
        """A unit in the heading overrules titles and folders, which may speak of more, but not the file's own name."""
        texts = (*self.own_names, *(() if headed else (*self.titles, *self.folders)))
        return next(filter(None, (other_unit(text, table) for text in texts)), "")

    def identify(
        self, names: Names, tables: Collection[Table] = (), headings: str = "", layout: str = "", doubt: str = ""
    ) -> FileIdentity:
        """The one place where a file becomes certain or a guess.

        `headings` are those of the values, which were taken for `tables`. `layout` says that the content is known,
        and `doubt` says what the reader had to assume.
        """
        directed = any(table in OF_A_DIRECTION for table in tables) if tables else self.directed
        if self.rule.claims:
            return FileIdentity(True, "a rule claims it", directed)
        content, path = spaced(" ".join([headings, *self.titles])), [*self.own_names, *self.folders]
        told = f"{content} {spaced(self.file)}"
        if layout != OWN_LAYOUT and directed and tables and not DAY_AHEAD.search(told):
            doubt = doubt or _other_horizon(told, tables)
            layout, path = "", self.own_names if layout else path  # a portal has one layout for all horizons
        elif not layout and DAY_AHEAD.search(content) and quantities(content) and not any(map(other_subject, path)):
            layout = "its headings or title state its quantity, and that it is day-ahead"
        doubt = self._contradiction(layout) or doubt or ("" if layout else next(_misgivings(path, tables, names), ""))
        return FileIdentity(not doubt, doubt or layout or "every word of its path is understood", directed)

    def _contradiction(self, layout: str) -> str:
        """A folder may speak of more than this file, so it does not outweigh our own headings."""
        places = {"name": self.own_names, "title": self.titles, "folder": () if layout == OWN_LAYOUT else self.folders}
        said = ((place, other_data(text)) for place, texts in places.items() for text in texts)
        return next((f"its {place} speaks of {other}" for place, other in said if other), "")


def _misgivings(path: list[str], tables: Collection[Table], names: Names) -> Iterator[str]:
    for text in path:
        yield from (f"the word {word!r} in its path is not understood" for word in unknown_words(text, names))
    # `capacity_prices` are not `prices_and_capacities`.
    for text in (text for text in path if tables and "and" not in _words(text.lower())):
        yield from (f"its path also speaks of {in_prose([each])}" for each in quantities(text) if each not in tables)


def _other_horizon(told: str, tables: Collection[Table]) -> str:
    """What else capacities or exchanges may be, where nothing calls them day-ahead."""
    if CAPACITIES in tables and re.search("(?i)auction|allocat", told) and "implicit" not in told.lower():
        return "capacities that are auctioned or allocated may be those of an explicit auction"
    # The platform's old export of physical flows has just the headings of its exchanges.
    flows = "BZN|" in told or (FLOWS.search(told) and "exchange" not in told.lower())
    metered = GIVEN_EXCHANGES in tables and flows and not (SCHEDULED.search(told) or "auction" in told.lower())
    return MAY_BE_METERED if metered else ""


def _words(name: str) -> list[str]:
    return re.findall(
        r"[^\W_]+",
        spaced(
            re.sub(r"(?i)(\.([ct]sv|txt|dat|xls[xm]?|json|xml|parquet|pq|zip|gz))+$", "", name).replace("<", " from ")
        ),
    )


def _zone_spans(words: list[str], names: Names) -> Iterator[tuple[int, int, str]]:
    """Where the words name a zone, which may take up to three of them."""
    start = 0
    while start < len(words):
        spans = ((stop, " ".join(words[start:stop])) for stop in range(min(start + 3, len(words)), start, -1))
        stop, text = next((s for s in spans if names.node(s[1]) or is_european_code(s[1])), (start + 1, ""))
        if text:
            yield start, stop, text
        start = stop


def _without(words: list[str], spans: list[tuple[int, int, str]], *patterns: re.Pattern[str]) -> list[str]:
    text = " ".join(word for at, word in enumerate(words) if not any(start <= at < stop for start, stop, _ in spans))
    for pattern in (*QUANTITY_WORDS.values(), *patterns):
        text = pattern.sub(" ", text)
    return [word for word in text.split() if not word.isdigit()]


def unknown_words(name: str, names: Names) -> list[str]:
    words = _words(re.sub(r"1[12]\.1\.[DEF]", "", name))  # the platform numbers its tables so
    if CAPACITIES not in quantities(name) and (forecast := FORECAST.search(" ".join(words))):
        return [forecast[0]]
    zones = [span for span in _zone_spans(words, names) if span[2].lower() not in _PLAIN_WORDS]
    rest = _without(words, zones, FILLERS, NEUTRAL, UNIT)
    unknown = [word for word in rest if word.lower() not in _PLAIN_WORDS and not CLOCK_NAME.fullmatch(word.upper())]
    # A lone letter only tells files apart, unless it is a horizon's.
    return [] if re.fullmatch("(?i)[^wmqy]", "".join(words)) else unknown


def _ends_named(name: str, names: Names) -> tuple[str, ...]:
    words = _words(name)
    found = list(_zone_spans(words, names))
    rest = {word.lower() for word in _without(words, found, FILLERS)}
    if rest - {"to", "from", "utc", "cet", "eur", "mw"}:
        found = [each for each in found if each[2].lower() not in _PLAIN_WORDS or each[2].isupper()]
    found = [each for each in found if not any(names.is_country_of(each[2], other[2]) for other in found)]
    if len(found) != 2:
        return (found[0][2],) if len(found) == 1 else ()
    (start, stop, one), (resume, _, other) = found
    before, between = (" ".join(part).lower() for part in (words[:start][-1:], words[stop:resume]))
    if between in ("from", "import from", "imports from"):
        return other, one
    # In `import_FR_ES`, either may be the one that imports.
    plain = not between and before != "to" and "import" not in " ".join(rest)
    return (one, other) if plain or between in ("to", "export to", "exports to") else ()
