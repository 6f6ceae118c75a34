"""Units. Only MW and EUR/MWh are accepted, in their usual spellings, and nothing is converted."""

import re

from dasec_pipeline.formats.parsing.wording import quantities, spaced, whole_words
from dasec_pipeline.market.tables import PRICES, Table

_POWER = {"mw", "maw", "mwhh", "megawatt", "megawatts"}
_PRICE = {f"{euro}{per}" for euro in ("eur", "euro", "euros", "€") for per in ("", "mwh", "mwhe", "permwh", "promwh")}

# These patterns only find what looks like a unit in running text. The two lists above decide on it.
_ENERGY = "[kmgt]wh?e?|(?:kilo|mega|giga)watts?(?: hours?)?"
_MONEY = (
    "[kmc]?(?:euros?|eur|€)(?: (?:cents?|ct))?|cents?|ct|[öø]re|kr|ft|lei|z[łl](?:oty)?|kč|лв|[£$¥₺₴]|"
    "aud|bam|bgn|cad|chf|cny|czk|dkk|gbp|hrk|huf|isk|jpy|mdl|mkd|nok|pln|ron|rsd|rub|sek|(?-i:TRY)|uah|usd"
)
UNIT = whole_words(
    rf"(?:{_MONEY}) (?:/|per|pro)? (?:{_ENERGY})|[^\s/()\[\]_,;]+ / (?:{_ENERGY})|"
    rf"(?:{_MONEY}|{_ENERGY})(?:\s*/\s*[^\W_]+)?"
)
_ENERGY_ONLY = whole_words(rf"(?:{_ENERGY})(?:\s*/\s*\w+)?")
_DECLARED = re.compile(
    r"\b(?:units?|currency|einheit|währung)\W*[:=][\s\"',;]*([^\s\"',;]+)|\bin (thousands|millions)", re.I
)
_PRICES_IN = re.compile(r"(?i:prices?) in (?!UTC|GMT|[CEW]ET|CWE|GER)([A-Z]{3})\b(?!/)")


def _key(unit: str) -> str:
    return re.sub(r"[\s_/()\[\].-]", "", unit.casefold())


def is_unit_of(unit: str, table: Table) -> bool:
    return _key(unit) in (_PRICE if table is PRICES else _POWER)


def is_money(unit: str) -> bool:
    return not _ENERGY_ONLY.fullmatch(unit)


def unit_fault(unit: str, table: Table | None = None) -> str:
    """Why values in this stated unit cannot be taken, or nothing."""
    if not _key(unit) or (is_unit_of(unit, table) if table else _key(unit) in _POWER | _PRICE):
        return ""
    wanted = "MW and EUR/MWh" if table is None else "EUR/MWh" if table is PRICES else "MW"
    return f"it is in {unit.strip()}; supply {wanted}"


def other_unit(text: str, table: Table | None = None) -> str:
    """The same for a title or a file's name, which may also name the units of other quantities."""
    declared = [one or other for one, other in _DECLARED.findall(text)] + _PRICES_IN.findall(text)
    units = UNIT.findall(spaced(text))
    if table is PRICES or (table is None and quantities(text) == [PRICES]):
        units = [unit for unit in units if is_money(unit) or _key(unit) == "kwh"]
    elif table:
        units = [unit for unit in units if not is_money(unit)]
    return next(filter(None, (unit_fault(unit) for unit in units + declared)), "")
