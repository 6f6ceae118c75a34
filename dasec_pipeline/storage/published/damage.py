"""Where a day's published files are no longer what was published."""

import os
from dataclasses import replace
from datetime import date
from pathlib import Path

from pydantic import TypeAdapter

from dasec_pipeline.formats.cache_file import CacheFile
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.storage.files import sha256, signature
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.ledger import entered_manifest, entry_path, last_number
from dasec_pipeline.storage.published.manifest import MANIFEST, REMEDY, Manifest, manifest_at
from dasec_pipeline.storage.published.versions import TOPOLOGY_COPY, version_path, versions_of

STRAY = "stray_file"
_FLAG = TypeAdapter(bool)


def file_faults(folder: Path, day: date, version: int, manifest: Manifest) -> list[Fault]:
    """Where a version's folder and its manifest disagree."""
    stated = manifest["outputs"]
    files = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    found = {path.relative_to(folder).as_posix(): sha256(path.read_bytes()) for path in files}
    faults = [Fault(file=name, message="is in the manifest but missing") for name in stated.keys() - found.keys()]
    for name in found.keys() - {MANIFEST}:
        if name not in stated:
            faults.append(Fault(file=name, code=STRAY, message="is not in the manifest"))
        elif found[name] != stated[name]:
            faults.append(Fault(file=name, message="has changed: its SHA-256 is not the manifest's"))
    expected = {
        "delivery_day": str(day),
        "version": version,
        "topology_sha256": stated.get(TOPOLOGY_COPY),
        "degraded": bool(manifest["degraded_reason"]),
    }
    for key, value in expected.items():
        if manifest.get(key) != value:
            faults.append(Fault(file=MANIFEST, message=f"{key} is {manifest.get(key)}, not {value}"))
    return sorted(faults)


def version_damage(home: Home, day: date, version: int, remedy: str = REMEDY) -> list[Fault]:
    folder = version_path(home, day, version)
    try:
        manifest = manifest_at(folder / MANIFEST, remedy)
    except Refusal as refusal:
        return list(refusal.faults)
    faults, entered = file_faults(folder, day, version, manifest), entered_manifest(home, day, version)
    # A folder that was replaced as a whole, as from another home, has neither in common with the ledger.
    if entered and entered != manifest and any(entered[key] == manifest[key] for key in ("fingerprint", "outputs")):
        faults.append(Fault(file=MANIFEST, message="has changed since it was published"))
    return [replace(fault, file=str(folder / fault.file), message=f"{fault.message}; {remedy}") for fault in faults]


def damage_to(home: Home, day: date, remember: bool = False, remedy: str = REMEDY) -> list[Fault]:
    """Of all its versions. Files that are remembered as sound are read again only once they have been touched."""
    versions, last = versions_of(home, day), last_number(home, day)
    if not last:
        return []
    if last not in versions:
        advice = f"restore it from a backup, or publish the day as v{last + 1} by `dasec run {day}`"
        return [Fault(file=str(version_path(home, day, last)), message=f"was published and is gone; {advice}")]
    paths = [f"{parent}/{name}" for parent, _, names in os.walk(home.published / str(day)) for name in names]
    paths += [str(entry_path(home, day, version)) for version in versions]
    sound = CacheFile(home.state, f"sound/{day}", _FLAG, [(path, signature(path)) for path in sorted(paths)])
    if sound.load():
        return []
    faults = [fault for version in reversed(versions) for fault in version_damage(home, day, version, remedy)]
    if remember and not faults:
        sound.save(True)
    return faults
