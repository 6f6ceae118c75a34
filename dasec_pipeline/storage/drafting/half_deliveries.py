"""A correction whose files come one by one. A new clearing moves prices and given exchanges with the net positions."""

from contextlib import suppress

import numpy as np
import pandas as pd

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.storage.fingerprint import fingerprint
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.publications import Publication, open_publication
from dasec_pipeline.storage.record.record_file import read_record
from dasec_pipeline.storage.versions import versions_of

HALF_DELIVERED = "half_delivered"
_SAME_WITHIN = 1e-6


def half_delivered(home: Home, inputs: DayInputs) -> list[Fault]:
    """A caution if the zones' net positions are new, while prices or given exchanges that vary are not."""
    record, whole = read_record(home, inputs.day), []
    released = {event.version for event in record.of_kind("released")}
    for version in versions_of(home, inputs.day):
        with suppress(Refusal):  # damage must not stop a correction
            publication = open_publication(home, inputs.day, version)
            doubted = any(finding.code == HALF_DELIVERED for finding in publication.findings)
            whole += (
                [publication] if not publication.manifest["made_up"] and (version in released or not doubted) else []
            )
    if not whole or fingerprint(inputs) in {publication.manifest["fingerprint"] for publication in whole}:
        return []
    # After a roll-back, the files that stay in the inbox are those of the version that was taken back.
    chosen = {event.version for event in record.of_kind("published") if event.chosen}
    from_inbox = [publication for publication in whole if publication.version not in chosen]
    for before in {publication.version: publication for publication in (whole[-1], *from_inbox[-1:])}.values():
        with suppress(Refusal):
            if stale := _stale_tables(before, inputs):
                message = (
                    f"the zones' net positions have changed since v{before.version}, but the {' and '.join(stale)} "
                    "have not, so the correction may be only half delivered"
                )
                return [Fault(code=HALF_DELIVERED, message=message, caution=True, missing=True)]
    return []


def _stale_tables(before: Publication, new: DayInputs) -> list[str]:
    old = before.inputs()
    if old.minutes != new.minutes:
        return []
    old_positions, new_positions = _in_both(old.zone_positions, new.zone_positions)
    # Turning round signs that were doubted mends a file, and is no new clearing.
    if _same(old_positions, new_positions) or (before.manifest["cautions"] and _same(-old_positions, new_positions)):
        return []
    tables = {"prices": _in_both(old.prices, new.prices), "given exchanges": _in_both(old.given_sent, new.given_sent)}
    return [name for name, (was, now) in tables.items() if _same(was, now) and _varies(now)]


def _in_both(old: pd.DataFrame, new: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    names = old.columns.intersection(new.columns)
    return old[names].to_numpy(dtype=float), new[names].to_numpy(dtype=float)


def _same(old: np.ndarray, new: np.ndarray) -> bool:
    return bool(np.allclose(old, new, rtol=0, atol=_SAME_WITHIN, equal_nan=True))


def _varies(values: np.ndarray) -> bool:
    return bool((pd.DataFrame(values).nunique() > 1).any())
