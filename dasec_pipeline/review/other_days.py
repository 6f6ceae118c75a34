"""What a home's publications say against a day's new input. Another day's damage never stops this one."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date, timedelta
from functools import cache, lru_cache, partial
from itertools import islice
from pathlib import Path

from dasec_pipeline.formats.topology_file import cached_topology
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs, InputRows
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.storage.files import sha256
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.manifest import MANIFEST, manifest_at
from dasec_pipeline.storage.published.publications import Publication, open_publication
from dasec_pipeline.storage.published.versions import TOPOLOGY_COPY, days_in, read_manifest, versions_of
from dasec_pipeline.validation.comparison.networks import NETWORK_EDITED, dated_changes, edits
from dasec_pipeline.validation.comparison.profiles import DayProfile, OtherDay
from dasec_pipeline.validation.comparison.repeats import repeated_series
from dasec_pipeline.validation.comparison.series import series_cautions
from dasec_pipeline.validation.inputs.alignment import unchecked_inputs

_REACH = 14  # days for figures, which drift; published days for the network, which does not


def compared_with_other_days(
    home: Home,
    inputs: DayInputs,
    *,
    topology: Topology,
    topology_content: bytes,
    input_files: Mapping[str, str],
    made_up: bool,
    rows_of: Callable[[date], InputRows],
) -> list[Fault]:
    """`input_files` has each file's SHA-256, and `rows_of` reads another day from the same input folder."""
    day = inputs.day
    found = _own_results_among(home, day, input_files)
    if inputs.network.fully_decoupled:
        return found
    nearest = list(islice(_nearest(home, day, made_up), 2 * _REACH))
    others = [
        OtherDay(publication.day, _caution_codes(publication), cache(partial(_profile, publication)))
        for publication in nearest
        if abs(publication.day - day).days <= _REACH
    ]
    found += series_cautions(inputs, others)
    # In a backfill the day before may still be on its way.
    if (yesterday := day - timedelta(days=1)) not in {other.day for other in others}:
        unpublished = OtherDay(yesterday, (), partial(_profile_of_rows, rows_of, topology, yesterday))
        known = {name for fault in found if fault.code == "series_repeated" for name in fault.elements}
        found += [fault for fault in repeated_series(inputs, [unpublished]) if not known.issuperset(fault.elements)]
    return [*found, *_network_findings(nearest, day, topology, sha256(topology_content))]


def _own_results_among(home: Home, day: date, input_files: Mapping[str, str]) -> list[Fault]:
    published: dict[str, str] = {}
    for version in versions_of(home, day):
        with suppress(Refusal):
            outputs = read_manifest(home, day, version)["outputs"]
            published |= {sha: f"v{version}/{name}" for name, sha in outputs.items() if not name.startswith("inputs/")}
    advice = "so its exchanges are taken as given, not calculated; remove it from the input"
    return [
        Fault(
            code="own_result", file=file, message=f"this is our own result {published[digest]}, {advice}", caution=True
        )
        for file, digest in input_files.items()
        if digest in published
    ]


def _nearest(home: Home, day: date, made_up: bool) -> Iterator[Publication]:
    """Versions in force, the day's own too. Made-up days say nothing of real ones, nor the reverse."""
    for other in sorted(days_in(home.published), key=lambda other: (abs(other - day), other)):
        with suppress(Refusal):
            publication = open_publication(home, other)
            if publication.manifest["made_up"] == made_up:
                yield publication


def _caution_codes(publication: Publication) -> set[str]:
    return {finding.code for finding in publication.findings if finding.caution}


def _profile(publication: Publication) -> DayProfile | None:
    if stored := publication.manifest.get("profile"):
        with suppress(TypeError):  # it has another release's keys
            return DayProfile(**stored)
    try:
        return _profile_from_files(publication.path, publication.day, publication.manifest["fingerprint"])
    except (Refusal, OSError):
        return None


@lru_cache(maxsize=4 * _REACH)
def _profile_from_files(path: Path, day: date, _fingerprint: str) -> DayProfile | None:
    manifest = manifest_at(path / MANIFEST)
    publication = Publication(path, day, manifest["version"], manifest)
    return _profile_of_rows(lambda _: publication.rows(), _topology_of(publication), day)


def _profile_of_rows(rows_of: Callable[[date], InputRows], topology: Topology, day: date) -> DayProfile | None:
    with suppress(Refusal):
        network, rows = network_on(topology, day), rows_of(day)
        if not (network.fully_decoupled or rows.net_positions.empty):
            return DayProfile.of(unchecked_inputs(rows, network, day))
    return None


def _network_findings(nearest: list[Publication], day: date, topology: Topology, digest: str) -> list[Fault]:
    earlier = [publication for publication in nearest if publication.day < day][:_REACH]
    later = [publication for publication in nearest if publication.day > day][:_REACH]
    found = dated_changes(topology, earlier[0].day, day) if earlier else []
    # The day's own version speaks last and never alone: to publish one day with another network is a correction.
    own = [publication for publication in nearest if publication.day == day] if earlier or later else []
    for witness in (*earlier, *later, *own):
        if NETWORK_EDITED in _caution_codes(witness):  # it may have the very same typo
            continue
        if witness.manifest["topology_sha256"] == digest:
            break
        with suppress(Refusal, OSError):
            return [*found, *edits(_topology_of(witness), topology, witness.day)]
    return found


def _topology_of(publication: Publication) -> Topology:
    return cached_topology((publication.path / TOPOLOGY_COPY).read_bytes(), TOPOLOGY_COPY)
