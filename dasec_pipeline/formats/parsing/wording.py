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
        r"(?:(?:electricity|energy|power|wholesale) )*(?:el|market)?(?:spot)?prices?(?:\.? amount)?|"
        r"[^\W\d_]*preise?|prix|precios?|prezz[oi]|preços?|mcp|(?:eur|€) (?:/|per) mwh"
    ),
    CAPACITIES: whole_words("(?:exchange )?capacit(?:y|ies)|ntcs?|atcs?|kapazität(?:en)?"),
    GIVEN_EXCHANGES: whole_words(
        "(?:given |net )?exchanges?(?! capacit| rate)|sent|(?:net )?flows?(?! based)|schedules?"
    ),
}
DAY_AHEAD = whole_words("day ahead|dam?|sdac")
SCHEDULED = whole_words("scheduled?s?|commercial")
FLOWS = whole_words("flows?(?! based)")
SUMMARY = whole_words("(?:grand )?(?:totals?|sum|summe|gesamt|average|avg|mean|min|max|minimum|maximum|system|sys):?")
# These add nothing to the quantity.
FILLERS = whole_words(
    "day ahead|dam?|sdac|entso e|epex|nord pool|(?:el)?spot|au[ck]tion|market|clearing|nps|marginal en el sistema|"
    "scheduled|commercial|implicit|allocations?|"
    "(?:net |available )?transfer|forecasted|offered|hourly|values?|bzn|cta|sca|"
    "original(?: auflösungen| resolutions)|berechnete auflösungen|calculated resolutions|"
    "(?:el)?(?:spot)?pris|prijs|cena|hinta"  # often in crowns or cents, so only their unit makes them our prices
)

_NEVER_OURS = {
    "physical flows": whole_words(
        "physical|physikalischer?|(?:actual|measured|metered) (?:flows?|exchanges?)|flows? (?:actual|measured|metered)"
    ),
    "an explicit auction's results": whole_words("explicit|shadow auction|third countr(?:y|ies)"),
    "another auction's results": whole_words("exaa|n2ex"),
    "limits of the flow-based domain": whole_words("max (?:exchanges?|bex|net pos(?:itions?)?)"),
    "price spreads": whole_words("spreads?"),
    "a reference programme": whole_words("ref prog|reference program(?:me)?s?|d2cf"),
    "totals of all horizons": whole_words("day ahead=? false"),  # entsoe-py's argument
    "other prices than the wholesale ones of power": whole_words(
        "(?:gas|ttf|coal|oil|fuel|co2|carbon|eua|retail|household|consumer) (?:spot )?prices?|"
        "prices? (?:gas|ttf|coal|oil|co2|eua)"
    ),
    "the capacity of plants": whole_words("(?:installed|generation|wind|solar|storage|reserve) capacit(?:y|ies)"),
    "congestion income": whole_words("congestion (?:income|rent)"),
}
# A text that also says day-ahead may hold both, and then the headings decide.
_UNLESS_DAY_AHEAD = {
    "intraday data": whole_words(r"intra day|intradiario|ida|id[123]|idcc[a-e]?|xbid|sidc|continuous"),
    "data of a longer horizon": whole_words("(?:week|month|year) ahead|long term|lta|ltn|futures"),
    "totals of all horizons": whole_words(
        "total (?:commercial|scheduled?s?|exchanges?|net positions?)|"
        r"(?:schedules?|exchanges?|net positions?)(?:[\s_-]+[^\W_]{1,4}){0,4} total|"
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
_SIDE = whole_words("(im|ex)ports?")


def quantities(text: str) -> list[Table]:
    return [table for table, words in QUANTITY_WORDS.items() if words.search(spaced(text))]


def is_directed(text: str) -> bool:
    """Whether it speaks of capacities or exchanges. A day publishes without these, so their loss needs a caution."""
    return any(table in OF_A_DIRECTION for table in quantities(text))


def side_named(text: str) -> str:
    """`import` or `export`, if the text has just one of them. A net import is the difference of both."""
    sides = {f"{start.lower()}port" for start in _SIDE.findall(spaced(text))}
    return sides.pop() if len(sides) == 1 and not whole_words("net (?:im|ex)ports?").search(spaced(text)) else ""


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
