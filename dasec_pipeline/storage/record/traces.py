"""The events that manifests, receipts and parcels prove, for a record that lacks them.

It lacks them in a home of an earlier release, after a kill, and when `ledger/` is older than the rest.
"""

import json
import re
from collections.abc import Container, Iterator
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.storage.files import names_in
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.ledger import entered_manifest, entered_versions, parcels_in_outbox
from dasec_pipeline.storage.published.manifest import Manifest
from dasec_pipeline.storage.published.versions import read_manifest, versions_of
from dasec_pipeline.storage.record.events import Actor, Event, Origin

ORIGIN = TypeAdapter(Origin)
_UNRECORDED = Actor("unknown", "not recorded")
_RECEIPT = re.compile(r"(.+)\.v([1-9]\d*)\.json")


def receipt_path(home: Home, day: date, version: int, recipient: str) -> Path:
    return home.ledger / str(day) / "sent" / f"{recipient}.v{version}.json"


def packed_path(home: Home, day: date, version: int, recipient: str) -> Path:
    return home.outbox / ".packing" / f"{recipient}.{day}.v{version}"


def parcel_path(home: Home, day: date, version: int, recipient: str) -> Path:
    return home.outbox / recipient / str(day) / f"v{version}"


def publication_events(manifest: Manifest) -> list[Event]:
    origin = ORIGIN.validate_python(manifest["origin"]) if "origin" in manifest else Origin(_UNRECORDED)
    stated: dict[str, Any] = {"at": datetime.fromisoformat(manifest["published_at"]), "version": manifest["version"]}
    decision = [origin.actor.did("rolled_back", restores=origin.restores, **stated)] if origin.restores else []
    return [*decision, origin.outcome("published", **stated)]


def unrecorded_versions(home: Home, day: date, recorded: Container[int | None]) -> Iterator[Event]:
    for version in sorted({*versions_of(home, day), *entered_versions(home, day)}):
        if version not in recorded:
            with suppress(Refusal, ValueError):  # `dasec status` names the damage
                yield from publication_events(entered_manifest(home, day, version) or read_manifest(home, day, version))


def unrecorded_parcels(home: Home, day: date, recorded: Container[tuple[str, int | None]]) -> Iterator[Event]:
    """A receipt whose parcel is still being packed proves nothing."""
    proofs = {(name, version): parcel_path(home, day, version, name) for name, version in parcels_in_outbox(home, day)}
    for found in filter(None, map(_RECEIPT.fullmatch, names_in(home.ledger / str(day) / "sent"))):
        name, version = found[1], int(found[2])
        with suppress(OSError):
            if (name, version) not in recorded and not packed_path(home, day, version, name).exists():
                proofs[name, version] = receipt_path(home, day, version, name)
    for (name, version), proof in sorted(proofs.items()):
        if (name, version) not in recorded:
            with suppress(FileNotFoundError):  # a courier has just taken it
                yield _UNRECORDED.did("sent", at=_written(proof), version=version, recipient=name)


def earlier_notes(home: Home) -> Path:
    """Where earlier releases said why a day's latest inputs were not published."""
    return home.state / "days"


def earlier_note(home: Home, day: date) -> Iterator[Event]:
    path = earlier_notes(home) / f"{day}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        note = json.loads(path.read_bytes())
        if note["state"] in ("waiting", "held", "refused", "failed"):
            yield _UNRECORDED.did(note["state"], at=_written(path), reason=str(note["reason"]))


def _written(path: Path) -> datetime:
    return datetime.fromtimestamp(int(path.stat().st_mtime), UTC)
