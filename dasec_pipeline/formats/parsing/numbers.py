"""Numbers as people write them. The decimal mark is settled by the table as a whole."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

_MISSING = {"", "-", "n/a", "#n/a", "na", "n/e", "nan", "null", "none", "inf", "-inf", "+inf", "infinity", "-infinity"}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SIMPLE = re.compile(r"-?\d{1,15}(?:\.\d\d?)?", re.ASCII)
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{groups} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, groups in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})


def _plain(text: str) -> str:
    return (text if text.isascii() else text.translate(_TYPOGRAPHY)).strip()


def is_missing(value: object) -> bool:
    return value is None or (isinstance(value, str) and _plain(value).lower() in _MISSING)


def is_number(value: object) -> bool:
    """Whichever its decimal mark may be."""
    if isinstance(value, str):
        return any(pattern.fullmatch(_plain(value)) for pattern in _WITH_MARK.values())
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def decimal_mark(values: Iterable[object], point_by_default: bool) -> str:
    """The mark that the unambiguous values show; empty if they show both.

    If they show neither: empty too, or with `point_by_default`, "default", which reads 1.234 and refuses 1,234.
    """
    marks = set()
    for text in (_plain(value) for value in values if isinstance(value, str)):
        for mark, pattern in _WITH_MARK.items():
            if mark not in marks and mark in text and pattern.fullmatch(text) and not _EITHER.fullmatch(text):
                marks.add(mark)
    if not marks and point_by_default:
        return "default"
    return marks.pop() if len(marks) == 1 else ""


def parse_number(value: object, mark: str = "default") -> float:
    """NaN for a missing value. Raises ValueError with the reason for one that is no number, or is ambiguous."""
    if isinstance(value, str):
        if _SIMPLE.fullmatch(value):  # most are, and this is several times faster
            return float(value)
        number = _written_number(_plain(value), mark)
    elif isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        number = float(Decimal(value))
    elif value is None:
        return math.nan
    else:
        raise ValueError(f"{str(value)[:60]!r} is not a number")
    return number if math.isfinite(number) else math.nan


def _written_number(text: str, mark: str) -> float:
    if text.lower() in _MISSING:
        return math.nan
    if _EITHER.fullmatch(text):
        if mark == "default" and "." in text:
            return float(text)
        if mark not in _WITH_MARK:
            raise ValueError(
                f"{text!r} is ambiguous: its mark may set off thousands or decimals, and the other values do not "
                "settle it; write it with no thousands mark, and with two or four decimals"
            )
    else:
        mark = next((mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(text)), "")
        if not mark:
            raise ValueError(f"{text[:60]!r} is not a number")
    for group in " '" + ("," if mark == "." else "."):
        text = text.replace(group, "")
    return float(text.replace(",", "."))
