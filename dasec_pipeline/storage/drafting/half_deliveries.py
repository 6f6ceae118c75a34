"""A correction whose files come one by one. A new clearing moves prices and given exchanges with the net positions."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.fingerprint import fingerprint
from dasec_pipeline.storage.published.publications import Publication, open_publication
from dasec_pipeline.storage.published.versions import versions_of
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.events import true_time
from dasec_pipeline.storage.record.record_file import read_record

HALF_DELIVERED = "half_delivered"
_SAME_WITHIN = 1e-6
_ONE_CORRECTION_WITHIN = timedelta(minutes=15)


def half_delivered(home: Home, inputs: DayInputs) -> list[Fault]:
    """A caution if the zones' net positions are new, while prices or given exchanges that vary are not."""
    record = read_record(home, inputs.day)
    whole = list(_whole_versions(home, record))
    if not whole or fingerprint(inputs) in {publication.manifest["fingerprint"] for publication in whole}:
        return []
    # After a roll-back, the files that stay in the inbox are those of the version that was taken back.
    chosen = {event.version for event in record.of_kind("published") if event.chosen}
    from_inbox = [publication for publication in whole if publication.version not in chosen]
    for earlier in [whole] if from_inbox in ([], whole) else [whole, from_inbox]:
        with suppress(Refusal):
            before = _before_the_correction(earlier)
            if stale := _stale_tables(before, inputs):
                message = (
                    f"the zones' net positions have changed since v{before.version}, but the {' and '.join(stale)} "
                    "have not, so the correction may be only half delivered"
                )
                return [Fault(code=HALF_DELIVERED, message=message, caution=True, missing=True)]
    return []


def _whole_versions(home: Home, record: DayRecord) -> Iterator[Publication]:
    """The real ones that were not doubted as half delivered, or that were released all the same."""
    released = {event.version for event in record.of_kind("released")}
    for version in versions_of(home, record.day):
        with suppress(Refusal):  # damage must not stop a correction
            publication = open_publication(home, record.day, version)
            doubted = any(finding.code == HALF_DELIVERED for finding in publication.findings)
            if not publication.manifest["made_up"] and (version in released or not doubted):
                yield publication


def _before_the_correction(publications: list[Publication]) -> Publication:
    """Prices or given exchanges that came minutes ahead of the net positions are part of the same correction."""
    *earlier, last = publications
    while earlier and true_time() - datetime.fromisoformat(last.manifest["published_at"]) < _ONE_CORRECTION_WITHIN:
        old, new = earlier[-1].inputs(), last.inputs()
        if old.minutes != new.minutes or not _same(*_in_both(old.zone_positions, new.zone_positions)):
            break
        last = earlier.pop()
    return last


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
