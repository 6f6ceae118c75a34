"""A version's `manifest.json`. docs/reference/outputs.md explains its keys."""

import json
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.origin import MADE_UP

MANIFEST = "manifest.json"
REMEDY = "run `dasec repair`"
DAMAGED = "damaged_publication"  # a finding's code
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


class Description(TypedDict):
    """What a manifest says of the calculation. Earlier releases lack the keys that are not required."""

    made_up: bool
    cautions: list[str]
    read_with_doubt: NotRequired[bool]
    degraded: bool
    degraded_reason: str
    degraded_steps: NotRequired[dict[str, str]]
    mtu_minutes: int
    profile: NotRequired[dict[str, Any] | None]
    fingerprint: str
    rules: int
    input_files: dict[str, str]  # each one's SHA-256
    topology_sha256: str
    software: dict[str, str]
    seconds: dict[str, float]
    given_borders: list[str]
    decouplings: list[dict[str, Any]]


class Manifest(Description):
    """With what only publishing settles."""

    delivery_day: str
    version: int
    published_at: str
    origin: NotRequired[dict[str, Any]]
    corrects: NotRequired[int | None]
    largest_change: NotRequired[str]
    warnings: list[str]
    findings: NotRequired[list[dict[str, Any]]]
    outputs: dict[str, str]  # each file's SHA-256


def manifest_at(path: Path, remedy: str = REMEDY) -> Manifest:
    try:
        manifest = json.loads(path.read_bytes())
        for key, kind in _KEYS.items():
            if not isinstance(manifest, dict) or not isinstance(manifest.get(key), kind):
                raise ValueError(f"it has no valid {key}")
    except (FileNotFoundError, ValueError) as error:
        raise damaged(path, error, remedy) from error
    made_up = any(MADE_UP in name.split("/") for name in manifest["input_files"])
    unstated = {"cautions": [], "made_up": made_up, "rules": 1}  # by the first release
    return cast(Manifest, unstated | manifest)


def findings_of(manifest: Manifest) -> list[Fault]:
    """Its warnings. Earlier releases stored only their text."""
    if "findings" in manifest:
        return [Fault.from_data(finding) for finding in manifest["findings"]]
    lines = dict.fromkeys([*manifest["cautions"], *manifest["warnings"]])
    return [Fault(code="earlier_release", message=line, caution=line in manifest["cautions"]) for line in lines]


def damaged(path: Path, error: Exception, remedy: str = REMEDY) -> Refusal:
    cause = "no such file" if isinstance(error, FileNotFoundError) else str(error).partition("\n")[0][:80]
    return Refusal([Fault(file=str(path), code=DAMAGED, message=f"is missing or damaged ({cause}); {remedy}")])
