"""Which versions are published. The folders are the truth; this module reads nothing else."""

import json
import os
import re
from datetime import date
from pathlib import Path
from typing import Any

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.origin import MADE_UP
from dasec_pipeline.storage.home import Home

MANIFEST = "manifest.json"
# The keys that every manifest has had, and that its readers count on.
_KEYS = {
    "version": int,
    "published_at": str,
    "degraded": bool,
    "degraded_reason": str,
    "mtu_minutes": int,
    "fingerprint": str,
    "input_files": dict,
    "topology_sha256": str,
    "seconds": dict,
    "warnings": list,
    "outputs": dict,
}
_DAY = re.compile(r"\d{4}-\d\d-\d\d")
_VERSION = re.compile(r"v[1-9]\d*")


def version_path(home: Home, day: date, version: int) -> Path:
    return home.published / day.isoformat() / f"v{version}"


def versions_of(home: Home, day: date) -> list[int]:
    return _versions(f"{home.published}/{day}")


def published_versions(home: Home) -> dict[date, list[int]]:
    root = str(home.published)
    days = sorted(filter(_DAY.fullmatch, _names(root)))
    return {date.fromisoformat(day): versions for day in days if (versions := _versions(f"{root}/{day}"))}


def read_manifest(home: Home, day: date, version: int) -> dict[str, Any]:
    path = version_path(home, day, version) / MANIFEST
    try:
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        for key, kind in _KEYS.items():
            if not isinstance(manifest, dict) or not isinstance(manifest.get(key), kind):
                raise ValueError(f"it has no valid {key}")
    except (FileNotFoundError, ValueError) as error:
        raise damaged(path, error) from error
    made_up = any(MADE_UP in name.split("/") for name in manifest["input_files"])
    return {"cautions": [], "made_up": made_up, **manifest}  # which the first release did not state


def damaged(path: Path, error: Exception) -> Refusal:
    return Refusal([Fault(file=str(path), message=f"is missing or damaged; restore it from a backup ({error})")])


def newest_manifest(home: Home, day: date) -> dict[str, Any] | None:
    versions = versions_of(home, day)
    return read_manifest(home, day, versions[-1]) if versions else None


def _versions(folder: str) -> list[int]:
    return sorted(int(name[1:]) for name in _names(folder) if _VERSION.fullmatch(name))


def _names(folder: str) -> list[str]:
    try:
        return os.listdir(folder)  # noqa: PTH208 - every write lists each published day, and pathlib is slower
    except FileNotFoundError:
        return []
