"""Each CIM series' own `version`: the revision in which it last changed."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from dasec_pipeline.formats.publishing.cim_series import CimSeries, Frames, Key
from dasec_pipeline.market.exchange_rows import distinct_lines
from dasec_pipeline.market.tables import HUB_EXCHANGES


def revised(series: Iterable[CimSeries], frames: Frames, revision: int, minutes: int) -> list[CimSeries]:
    """The series as this revision states them. Only a schedule document, which the hubs have, numbers its series."""
    values, stated = _values(frames[HUB_EXCHANGES]), []
    for each in series:
        content = f"{each.business_type} {minutes} ".encode() + values.get(each.key, b"")
        digest = hashlib.sha256(content).hexdigest()[:20]
        is_changed = each.key.table == HUB_EXCHANGES.name and digest != each.digest
        stated.append(replace(each, version=revision, digest=digest) if is_changed else each)
    return stated


def with_versions(series: Iterable[CimSeries], frames: Frames, revision: int, minutes: int) -> list[CimSeries]:
    """Earlier releases stored no version, and gave each series its revision's. `frames` are those of the last one."""
    stored = list(series)
    if all(each.digest or each.key.table != HUB_EXCHANGES.name for each in stored):
        return stored
    pairs = zip(stored, revised(stored, frames, revision, minutes), strict=True)
    return [each if each.digest else numbered for each, numbered in pairs]


def _values(rows: pd.DataFrame) -> dict[Key, bytes]:
    """Each series' MTUs and values. Zeros are left out, since a series with no rows is sent as zeros."""
    rows = rows.sort_values("mtu_start", kind="stable")
    lines, line_of_row = distinct_lines(HUB_EXCHANGES, rows)
    seconds, found = pd.DatetimeIndex(rows["mtu_start"]).to_numpy("datetime64[s]").astype(float), {}
    for column in ("sent_mw", "received_mw"):
        points = np.column_stack([seconds, rows[column].to_numpy(dtype=float)])
        is_used = points[:, 1] != 0
        for place, line in enumerate(lines):
            found[Key(HUB_EXCHANGES.name, *line, column)] = points[is_used & (line_of_row == place)].tobytes()
    return found
