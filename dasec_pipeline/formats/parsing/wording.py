"""What the words of a heading, a title or a file's name say that the values are."""

import re
import unicodedata

from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, NET_POSITIONS, PRICES, Table

OF_A_NODE: tuple[Table, ...] = (NET_POSITIONS, PRICES)
OF_A_DIRECTION: tuple[Table, ...] = (CAPACITIES, GIVEN_EXCHANGES)
_RUN_ON = re.compile(r"(?:dayahead|total|transfer|price|capacity|netposition)(?=[a-z]{2})", re.I)


def whole_words(pattern: str) -> re.Pattern[str]:
    """Matches whole words in any case. A space in the pattern stands for any separator, or none."""
    separated = pattern.replace(" ", r"[\s_-]*")
    return re.compile(rf"(?<![^\W\d_])(?:{separated})(?![^\W\d_])", re.I)


def spaced(text: str) -> str:
    """Parts the words of `DayAheadPriceEUR`, and those of `dayaheadpriceeur`."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return _RUN_ON.sub(r"\g<0> ", text)


QUANTITY_WORDS = {
    NET_POSITIONS: whole_words("net pos(?:itions?)?|netto position(?:en)?"),
    PRICES: whole_words(
        r"(?:el)?(?:spot)?prices?|[^\W\d_]*preise?|prix|precios?|prezz[oi]|mcp|(?:eur|€) (?:/|per) mwh"
    ),
    CAPACITIES: whole_words("(?:exchange )?capacit(?:y|ies)|ntcs?|atcs?|kapazität(?:en)?"),
    GIVEN_EXCHANGES: whole_words("(?:given )?exchanges?(?! capacit| rate)|sent|flows?(?! based)|schedules?"),
}
DAY_AHEAD = whole_words("day ahead|da|sdac")
SCHEDULED = whole_words("scheduled?s?|commercial")
FLOWS = whole_words("flows?(?! based)")
SUMMARY = whole_words("(?:grand )?(?:totals?|sum|summe|gesamt|average|avg|mean|min|max|minimum|maximum|system|sys):?")
# These add nothing to the quantity.
FILLERS = whole_words(
    "day ahead|da|sdac|(?:el)?spot|au[ck]tion|market|clearing|scheduled|commercial|implicit|allocations?|"
    "(?:net |available )?transfer|forecasted|offered|hourly|values?|bzn|cta|sca|"
    "original(?: auflösungen| resolutions)|berechnete auflösungen|calculated resolutions"
)

_NEVER_OURS = {
    "physical flows": whole_words("physical|physikalischer?|(?:actual|measured|metered) flows?"),
    "an explicit auction's results": whole_words("explicit|shadow auction"),
    "another auction's results": whole_words("exaa|n2ex"),
    "limits of the flow-based domain": whole_words("max (?:exchanges?|bex|net pos(?:itions?)?)"),
    "price spreads": whole_words("spreads?"),
    "congestion income": whole_words("congestion (?:income|rent)"),
}
# A text that also says day-ahead may hold both, and then the headings decide.
_UNLESS_DAY_AHEAD = {
    "intraday data": whole_words(r"intra day|ida|id[123]|idcc[a-e]?|xbid|sidc|continuous"),
    "data of a longer horizon": whole_words("(?:week|month|year) ahead|long term|lta|ltn|futures"),
    "totals of all horizons": whole_words(
        "total (?:commercial|scheduled?s?|exchanges?|net positions?)|(?:schedules?|exchanges?) total|"
        "nominated|already allocated"
    ),
    "balancing data": whole_words("imbalances?|balancing|[am] frr|fcr|regulating|ausgleichsenergie"),
}
_CROSS_BORDER_FLOWS = whole_words("cross border flows?")  # entsoe-py's name for the physical ones
_FORECAST = whole_words(r"forecasts?|predict(?:ed|ions?)|prognosen?")
_OTHER_SUBJECT = whole_words(
    "load|demand|consumption|generation|production|wind|solar|hydro|nuclear|gas|weather|temperatures?|volumes?"
)
_OTHER_CONTRACT = whole_words("weekly|monthly|quarterly|yearly|total|a0[2-7]")


def quantities(text: str) -> list[Table]:
    return [table for table, words in QUANTITY_WORDS.items() if words.search(spaced(text))]


def is_directed(text: str) -> bool:
    """Whether it speaks of capacities or exchanges. A day publishes without these, so their loss needs a caution."""
    return any(table in OF_A_DIRECTION for table in quantities(text))


def other_market(text: str) -> str:
    """What the text speaks of, if that is power traded or measured outside the day-ahead coupling."""
    text = spaced(text)
    kinds = _NEVER_OURS if DAY_AHEAD.search(text) else _NEVER_OURS | _UNLESS_DAY_AHEAD
    if kind := next((kind for kind, words in kinds.items() if words.search(text)), ""):
        return kind
    physical = _CROSS_BORDER_FLOWS.search(text) and not (DAY_AHEAD.search(text) or SCHEDULED.search(text))
    return "physical flows" if physical else ""


def other_data(text: str) -> str:
    """As `other_market`, and also forecasts. The platform calls day-ahead capacities forecasts, so those pass."""
    return other_market(text) or ("a forecast" if _FORECAST.search(spaced(text)) and not is_directed(text) else "")


def other_subject(text: str) -> str:
    """A subject such as load or wind, in a text that names no quantity of ours."""
    found = None if quantities(text) else _OTHER_SUBJECT.search(spaced(text))
    return f"{found[0].lower()} data" if found else ""


def other_contract(cell: str) -> bool:
    """For a cell of a column such as `ContractType`. There, unlike in a file's name, "monthly" is a horizon."""
    return bool(other_data(cell) or other_subject(cell) or _OTHER_CONTRACT.search(spaced(cell)))
