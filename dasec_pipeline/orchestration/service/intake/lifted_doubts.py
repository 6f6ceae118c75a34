"""Whether a run would lift a doubt on the version in force, although the day's values and network are the same."""

from datetime import date
from functools import lru_cache

from dasec_pipeline.orchestration.graph.deliveries import Snapshot, Source
from dasec_pipeline.review.other_days import compared_with_other_days
from dasec_pipeline.storage.drafting.corrections import confirms
from dasec_pipeline.storage.files import sha256
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.manifest import Manifest, findings_of
from dasec_pipeline.storage.published.publications import open_publication
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.events import InboxMark
from dasec_pipeline.validation.comparison.networks import NETWORK_EDITED

_MOST_RUNS = 5


def lifts_a_doubt(home: Home, snapshot: Snapshot, record: DayRecord, mark: InboxMark, manifest: Manifest) -> bool:
    if record.is_set_aside(mark) or not mark.has_values_of(manifest["fingerprint"]):
        return False
    return _has_better_files(snapshot, record, mark, manifest) or _settles_an_edit(home, snapshot, record, manifest)


def _has_better_files(snapshot: Snapshot, record: DayRecord, mark: InboxMark, manifest: Manifest) -> bool:
    taken = record.last_taken
    was_taken = bool(taken and taken.inbox and taken.inbox.files == mark.files)
    if was_taken or not (manifest["made_up"] or manifest.get("read_with_doubt")):
        return False
    delivery = snapshot.delivery(record.day)
    return confirms(manifest, delivery.files, delivery.rows, delivery.made_up)


def _settles_an_edit(home: Home, snapshot: Snapshot, record: DayRecord, manifest: Manifest) -> bool:
    """Whether an edit of the topology that the version has a caution for has since been dated or confirmed."""
    taken, topology_sha256 = record.last_taken, sha256(snapshot.topology_content)
    if not (taken and taken.inbox and taken.event in ("published", "confirmed")):  # a cancelled run was a decision
        return False
    return (
        any(finding.code == NETWORK_EDITED for finding in findings_of(manifest))
        and manifest["topology_sha256"] != topology_sha256
        and record.attempts(taken.inbox.values) < _MOST_RUNS
        and not _is_edit_in_doubt(home, record.day, manifest["version"], topology_sha256)
    )


@lru_cache(maxsize=1024)
def _is_edit_in_doubt(home: Home, day: date, version: int, _topology_sha256: str) -> bool:
    snapshot, publication = Source.of(home).open(), open_publication(home, day, version)
    found = compared_with_other_days(
        home,
        publication.inputs(),
        topology=snapshot.topology,
        topology_content=snapshot.topology_content,
        input_files={},
        made_up=publication.manifest["made_up"],
        rows_of=snapshot.folder.rows,
    )
    return any(finding.code == NETWORK_EDITED for finding in found)
