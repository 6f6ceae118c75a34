"""A copy of each manifest that the home ever published. It keeps a number from being used twice, and mends damage."""

import re
from contextlib import suppress
from datetime import date
from pathlib import Path

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.storage.files import names_in, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.manifest import MANIFEST, Manifest, manifest_at
from dasec_pipeline.storage.published.versions import days_in, version_path, versions_in, versions_of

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


def enter_day(home: Home, day: date) -> None:
    """Also a version that only a parcel proves, since a courier may take that away."""
    known = {*versions_of(home, day), *(version for _, version in parcels_in_outbox(home, day))}
    for version in known - set(entered_versions(home, day)):
        enter(home, day, version)


def entered_versions(home: Home, day: date) -> list[int]:
    return sorted(int(found[1]) for name in names_in(f"{home.ledger}/{day}") if (found := _ENTRY.fullmatch(name)))


def parcels_in_outbox(home: Home, day: date) -> list[tuple[str, int]]:
    """By party and version. They may be all that is left of a version, if the ledger came from a backup too."""
    parcels = []
    with suppress(OSError):  # an outbox that cannot be entered has its own alarm
        for name in names_in(home.outbox):
            parcels += [(name, version) for version in versions_in(f"{home.outbox}/{name}/{day}")]
    return parcels


def last_number(home: Home, day: date) -> int:
    """The highest that the day has had, even if that version's folder is gone; 0 if none."""
    sent = (version for _, version in parcels_in_outbox(home, day))
    return max([*entered_versions(home, day), *versions_of(home, day), *sent], default=0)


def lost_version(home: Home, day: date) -> int | None:
    """The day's last version, if `published/` lacks it, as after a restore."""
    last = last_number(home, day)
    return last if last and last not in versions_of(home, day) else None
