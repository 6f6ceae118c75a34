"""Which versions are published. The folders are the truth; this module reads nothing else."""

import re
from contextlib import suppress
from datetime import date
from functools import lru_cache
from pathlib import Path

from dasec_pipeline.storage.files import names_in, sha256, signature
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.manifest import MANIFEST, Manifest, manifest_at

TOPOLOGY_COPY = "inputs/topology.toml"
_VERSION = re.compile(r"v[1-9]\d*")


def version_path(home: Home, day: date, version: int) -> Path:
    return home.published / day.isoformat() / f"v{version}"


def versions_of(home: Home, day: date) -> list[int]:
    return versions_in(f"{home.published}/{day}")


def published_versions(home: Home) -> dict[date, list[int]]:
    return {day: versions for day in days_in(home.published) if (versions := versions_of(home, day))}


def days_in(folder: Path, suffix: str = "") -> list[date]:
    """The days that its entries are named after, in order."""
    days = []
    for name in names_in(folder):
        with suppress(ValueError):
            day = date.fromisoformat(name.removesuffix(suffix))
            days += [day] if name == f"{day}{suffix}" else []
    return sorted(days)


def read_manifest(home: Home, day: date, version: int) -> Manifest:
    return manifest_at(version_path(home, day, version) / MANIFEST)


def newest_manifest(home: Home, day: date) -> Manifest | None:
    versions = versions_of(home, day)
    return read_manifest(home, day, versions[-1]) if versions else None


def manifest_digests(home: Home) -> dict[date, dict[int, str]]:
    """Each manifest's SHA-256. It covers the fingerprint and every file, so derived data follows it, not a number."""
    digests: dict[date, dict[int, str]] = {}
    for day, versions in published_versions(home).items():
        paths = {version: f"{home.published}/{day}/v{version}/{MANIFEST}" for version in versions}
        digests[day] = {version: _digest(path, signature(path)) for version, path in paths.items()}
    return digests


@lru_cache(maxsize=20_000)
def _digest(path: str, unchanged_while: tuple[int, ...]) -> str:
    return sha256(Path(path).read_bytes()) if unchanged_while else ""


def versions_in(folder: str) -> list[int]:
    return sorted(int(name[1:]) for name in names_in(folder) if _VERSION.fullmatch(name))
