"""Net positions that are written with no sign, and with `Import` or `Export` in a column beside them."""

import numpy as np
import pandas as pd

from dasec_pipeline.formats.parsing.collector import Collector
from dasec_pipeline.formats.parsing.file_contents import days_of
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.tables.grids import CellGrid
from dasec_pipeline.formats.tables.headings import heading_key, parse_heading
from dasec_pipeline.formats.tables.times.timed_rows import TimedRows
from dasec_pipeline.market.tables import NET_POSITIONS

SIDES = ("import", "export")
_SAMPLE = 20  # distinct cells


def side_of(cell: object) -> str:
    key = heading_key(cell)
    return next((side for side in SIDES if key.removeprefix("net") in (side, f"{side}s", f"{side}ing")), key)


def side_columns(grid: CellGrid, names: Names) -> list[int]:
    """Known by their cells, as their headings vary and may be empty."""
    found = (at for at, cells in enumerate(grid.columns) if any(side_of(c) in SIDES for c in cells.values[:_SAMPLE]))
    return [at for at in found if not parse_heading(grid.header[at], names).other]


def add_net_positions(
    collector: Collector, rows: TimedRows, series: pd.DataFrame, side_at: int | None, level: str, name: str
) -> None:
    """`series` keeps the index of `rows.series`."""
    if side_at is None:
        collector.add(NET_POSITIONS, series, level=level, name=name)
        return
    sides = pd.Series(rows.grid.columns[side_at].texts(side_of))[series.index]
    for side, part in series.groupby(sides, observed=True):
        if side in SIDES:
            collector.add_import_or_export(part, level, name, exports=side == "export")
        elif (part["value"].fillna(0) != 0).any():
            reason = f"the direction {side!r} is neither import nor export"
            collector.reading.refuse(reason, days_of(part["mtu_start"]), name)
        else:
            collector.add(NET_POSITIONS, part, level=level, name=name)


def paired_sides(rows: TimedRows, values: dict[int, np.ndarray], names: Names) -> dict[int, int]:
    """For each column of net positions, its column of sides. Values that have a sign of their own need none."""
    sides = side_columns(rows.grid, names)
    if not sides or not values or any((column < 0).any() for column in values.values()):
        return {}
    if len(sides) != len(values):
        reason = "ambiguous: its columns of Import and Export do not pair off with its net positions; give them a sign"
        rows.reading.refuse(reason, rows.days)
        return {}
    return dict(zip(sorted(values), sides, strict=True))
