"""What a home's publications say against a day's new input."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, timedelta
from itertools import islice

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published_evidence import gone_since_publication as gone_since_publication
from dasec_pipeline.storage.versions import newest_manifest, read_manifest, versions_of
from dasec_pipeline.validation.inputs.earlier_days import Magnitudes, jumps, no_longer_given

_REACH_DAYS, _DAYS_COMPARED = 14, 7


def own_results_among(home: Home, day: date, input_files: Mapping[str, str]) -> list[Fault]:
    """`input_files` has each file's SHA-256."""
    published: dict[str, str] = {}
    for version in versions_of(home, day):
        with suppress(Refusal):  # damage to a replaced version must not stop a correction
            outputs = read_manifest(home, day, version)["outputs"]
            published |= {sha: f"v{version}/{name}" for name, sha in outputs.items() if not name.startswith("inputs/")}
    advice = "so its exchanges are taken as given, not calculated; remove it from the input"
    return [
        Fault(file=file, message=f"this is our own result {published[digest]}, {advice}", caution=True)
        for file, digest in input_files.items()
        if digest in published
    ]


def jumps_from_recent_days(home: Home, inputs: DayInputs, made_up: bool) -> list[Fault]:
    recent = list(islice(_nearest_magnitudes(home, inputs.day, made_up), _DAYS_COMPARED))
    return [*jumps(Magnitudes.of(inputs), recent), *no_longer_given(_given_before(home, inputs.day, made_up), inputs)]


def _given_before(home: Home, day: date, made_up: bool) -> list[str]:
    with suppress(Refusal):
        if (found := newest_manifest(home, day - timedelta(days=1))) and found.get("made_up") == made_up:
            return list(found.get("given_borders", ()))
    return []


def _nearest_magnitudes(home: Home, day: date, made_up: bool) -> Iterator[Magnitudes]:
    """The day's own earlier version counts too. A day with a caution is no evidence."""
    for offset in sorted(range(-_REACH_DAYS, _REACH_DAYS + 1), key=abs):
        with suppress(Refusal):  # another day's damage must not stop this one
            found = newest_manifest(home, day + timedelta(days=offset))
            if found and "magnitudes" in found and found["made_up"] == made_up and not found["cautions"]:
                yield Magnitudes(**found["magnitudes"])
