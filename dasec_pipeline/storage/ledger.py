"""A copy of each manifest that the home ever published. It keeps a number from being used twice, and mends damage."""

import re
from datetime import date
from pathlib import Path

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.storage.files import names_in, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.versions import MANIFEST, Manifest, days_in, manifest_at, version_path, versions_of

_ENTRY = re.compile(r"v([1-9]\d*)\.json")


def entry_path(home: Home, day: date, version: int) -> Path:
    return home.ledger / str(day) / f"v{version}.json"


def enter(home: Home, day: date, version: int) -> None:
    """A version whose manifest is gone or damaged gets an empty entry, which still spends its number."""
    entry, original = entry_path(home, day, version), version_path(home, day, version) / MANIFEST
    if entered_manifest(home, day, version) is None:
        try:
            manifest_at(original)
            write_whole(entry, original.read_bytes())
        except Refusal:
            write_whole(entry, b"")


def entered_manifest(home: Home, day: date, version: int) -> Manifest | None:
    try:
        return manifest_at(entry_path(home, day, version))
    except Refusal:
        return None


def days_ever_published(home: Home) -> list[date]:
    return [day for day in sorted({*days_in(home.ledger), *days_in(home.published)}) if last_number(home, day)]


def last_number(home: Home, day: date) -> int:
    """The highest that the day has had, even if that version's folder is gone; 0 if none."""
    entered = (int(found[1]) for name in names_in(home.ledger / str(day)) if (found := _ENTRY.fullmatch(name)))
    return max([*entered, *versions_of(home, day)], default=0)
