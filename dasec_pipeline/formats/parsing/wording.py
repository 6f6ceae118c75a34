"""What the words of a heading, a title or a file's name say that the values are."""

import re
import unicodedata

from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, NET_POSITIONS, PRICES, Table

OF_A_NODE: tuple[Table, ...] = (NET_POSITIONS, PRICES)
OF_A_DIRECTION: tuple[Table, ...] = (CAPACITIES, GIVEN_EXCHANGES)
_GAP = re.compile(r"(?<=[a-z]{2})(?=[A-Z]|preis)")
_RUN_ON = re.compile(r"(?:dayahead|total|transfer|price|capacity|netposition)(?=[a-z]{2})", re.I)


def whole_words(pattern: str) -> re.Pattern[str]:
    """Matches whole words in any case. A space in the pattern stands for any separator, or none."""
    separated = pattern.replace(" ", r"[\s_-]*")
    return re.compile(rf"(?<![^\W\d_])(?:{separated})(?![^\W\d_])", re.I)


def spaced(text: str) -> str:
    """Parts the words of `DayAheadPriceEUR`, and those of `dayaheadpriceeur`."""
    return _RUN_ON.sub(r"\g<0> ", _GAP.sub(" ", unicodedata.normalize("NFKC", text)))


QUANTITY_WORDS = {
    NET_POSITIONS: whole_words("net pos(?:itions?)?|netto position(?:en)?"),
    PRICES: whole_words(
        r"(?:(?:electricity|energy|power|wholesale) )*(?:el|market)?(?:spot)?prices?(?:\.? amount)?|"
        r"preise?|prix|precios?|prezz[oi]|preços?|mcp|(?:eur|€) (?:/|per) mwh"
    ),
    CAPACITIES: whole_words("(?:exchange )?capacit(?:y|ies)|ntcs?|atcs?|kapazität(?:en)?"),
    GIVEN_EXCHANGES: whole_words(
        "(?:given |net )?exchanges?(?! capacit| rate)|sent|(?:net )?flows?(?! based)|schedules?"
    ),
}
DAY_AHEAD = whole_words("day ahead|dam?|sdac")
SCHEDULED = whole_words("scheduled?s?|commercial")
FLOWS = whole_words("flows?(?! based)")
FORECAST = whole_words("forecast(?:s|ed)?|predict(?:ed|ions?)|prognosen?")
SUMMARY = whole_words("(?:grand )?(?:totals?|sum|summe|gesamt|average|avg|mean|min|max|minimum|maximum|system|sys):?")
# These add nothing to the quantity.
FILLERS = whole_words(
    "day ahead|dam?|sdac|entso e|epex|nord pool|(?:el)?spot|au[ck]tion|market|clearing|nps|marginal en el sistema|"
    "scheduled|commercial|implicit|allocations?|(?:net |available )?transfer|forecasted|offered|hourly|values?|"
    "bzn|cta|sca|original(?: auflösungen| resolutions)|berechnete auflösungen|calculated resolutions|"
    "(?:spot|markt|strom|börsen|auktions|(?:gro(?:ß|ss)? )?handels)+|"
    "(?:el)?(?:spot)?pris|prijs|cena|hinta"  # often in crowns or cents, so only their unit makes them our prices
)
# Nor do these, in a path: they say where a file is from, when it is for, or how it is kept.
NEUTRAL = whole_words(
    "results?|data|in(?:put)?s?|inbox|downloads?|deliver(?:y|ies)|(?:ex|im)ports?|files?|tables?|(?:work)?book|sheet|"
    "archive|csv|xlsx|json|parquet|made up|official|derived|new|latest|final|correct(?:ed|ions?)|revised|updated?|"
    "coupling|euphemia|core|europe|nordics?|all|(?:bidding )?zones?|zonal|areas?|hubs?|borders?|cables?|alegro|hvdc|"
    "py|jao|gui|transparency|smard|energy charts|energinet|omie|nemos?|electricity|none|"
    "net|cross border|and|by|for|from|of|per|to|days?|hours?|stunde|viertelstunde|quarter|today|tomorrow|local|time|"
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:tember)?|oct(?:ober)?|"
    r"nov(?:ember)?|dec(?:ember)?|(?:pt)?\d+ (?:m|min|h)|[vr]\d+|(?<=\d)[tz]|a(?:01|09|25|44|61)"
)

# These only spare the user a caution. A word that is on no list makes its file a guess.
_OTHER_DATA = {
    "physical flows": "physical|physikalischer?|(?:actual|measured|metered) (?:flows?|exchanges?)|flows? actual",
    "another auction's results": "explicit|shadow auction|third countr(?:y|ies)|exaa|n2ex",
    "figures of the capacity calculation": "max (?:exchanges?|bex|net pos(?:itions?)?)|ref prog|d2cf",
    "other prices than the wholesale ones of power": "spreads?|congestion|(?:gas|coal|oil|co2) (?:spot )?prices?",
    "the capacity of plants": "(?:installed|generation|wind|solar) capacit(?:y|ies)",
    "totals of all horizons": "day ahead=? false",  # entsoe-py's argument
}
# A text that also says day-ahead may hold both, and then the headings decide.
_OTHER_MARKETS = {
    "intraday data": "intra day|ida|id[123]|idcc[a-e]?|xbid|sidc|continuous|a07",
    "data of a longer horizon": "(?:week|month|year) ahead|long term|lt[an]",
    "totals of all horizons": "total (?:commercial|scheduled?s?|exchanges?|net positions?)|nominated|a05|"
    r"already allocated|(?:schedules?|exchanges?|net positions?)(?:[\s_-]+[a-z]{2}\d?){0,5} total",
    "balancing data": "imbalances?|balancing|[am] frr|fcr",
    "physical flows": "(?<!scheduled.)(?<!commercial.)cross border flows?",  # as entsoe-py calls them
}
_OTHER = [(kind, whole_words(words)) for kind, words in (*_OTHER_DATA.items(), *_OTHER_MARKETS.items())]
_OTHER_SUBJECT = whole_words("load|demand|consumption|generation|production|wind|solar|gas|volumes?")


def quantities(text: str) -> list[Table]:
    return [table for table, words in QUANTITY_WORDS.items() if words.search(spaced(text))]


def in_prose(tables: tuple[Table, ...] | list[Table], joint: str = " or ") -> str:
    return joint.join(table.name.replace("_", " ") for table in tables)


def is_directed(text: str) -> bool:
    """Whether it speaks of capacities or exchanges. A day publishes without these, so their loss needs a caution."""
    return any(table in OF_A_DIRECTION for table in quantities(text))


def other_market(text: str) -> str:
    """What the text speaks of, if that is power traded or measured outside the day-ahead coupling."""
    kinds = _OTHER[: len(_OTHER_DATA)] if DAY_AHEAD.search(text := spaced(text)) else _OTHER
    return next((kind for kind, words in kinds if words.search(text)), "")


def other_data(text: str) -> str:
    """As `other_market`, and also forecasts. The platform calls day-ahead capacities forecasts, so those pass."""
    return other_market(text) or ("a forecast" if FORECAST.search(spaced(text)) and not is_directed(text) else "")


def other_subject(text: str) -> str:
    """A subject such as load or wind, in a text that names no quantity of ours."""
    found = None if quantities(text) else _OTHER_SUBJECT.search(spaced(text))
    return f"{found[0].lower()} data" if found else ""
