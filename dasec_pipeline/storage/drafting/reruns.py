"""Whether a result corrects the version in force. If not, it adds no version."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.schedules import RULES
from dasec_pipeline.storage.drafting.corrections import confirms
from dasec_pipeline.storage.drafting.draft import Draft
from dasec_pipeline.storage.drafting.version_files import csv_files
from dasec_pipeline.storage.files import sha256
from dasec_pipeline.storage.published.fingerprint import fingerprint, same_calculation
from dasec_pipeline.storage.published.publications import Publication
from dasec_pipeline.validation.comparison.networks import NETWORK_EDITED

_RULES_WITH_SUPPLIED_RAMPS = 3


def is_correction(newest: Publication, draft: Draft, still_sound: Callable[[Publication], bool]) -> bool:
    stated = newest.manifest
    if not _has_same_inputs(newest, draft):
        return True
    was_degraded, is_degraded = newest.degraded_steps.keys(), draft.result.degraded_steps.keys()
    if was_degraded != is_degraded:
        return is_degraded < was_degraded
    if confirms(stated, draft.input_files, draft.rows, draft.made_up) or _settles_an_edit(newest, draft):
        return True
    # Other rules may round otherwise, so other bytes alone are no correction.
    return stated["rules"] < RULES and not _has_same_tables(newest, draft) and not still_sound(newest)


def _has_same_inputs(newest: Publication, draft: Draft) -> bool:
    stated = newest.manifest
    if stated["fingerprint"] == fingerprint(draft.inputs):
        return True
    if stated["rules"] < _RULES_WITH_SUPPLIED_RAMPS:
        as_read_then = replace(draft.inputs, forward_ramps=None, backward_ramps=None)
        if stated["fingerprint"] == fingerprint(as_read_then):
            return _has_same_tables(newest, draft)
    # An edit of keys that decide nothing is worth a version only if it lifts a caution.
    lifts_a_caution = len(draft.cautions) < len(stated["cautions"])
    if stated["topology_sha256"] != sha256(draft.topology) and not lifts_a_caution:
        with suppress(Refusal):
            return same_calculation(newest.inputs(), draft.inputs)
    return False


def _settles_an_edit(newest: Publication, draft: Draft) -> bool:
    """Dating or confirming an edit leaves the day's network as it is, and lifts the caution."""
    was, still = (any(fault.code == NETWORK_EDITED for fault in found) for found in (newest.findings, draft.warnings))
    return was and not still and newest.manifest["topology_sha256"] != sha256(draft.topology)


def _has_same_tables(newest: Publication, draft: Draft) -> bool:
    return all(newest.manifest["outputs"].get(name) == sha256(content) for name, content in csv_files(draft).items())
