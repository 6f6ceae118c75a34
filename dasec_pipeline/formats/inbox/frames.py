"""Input tables that arrive as DataFrames, long or with a column for each zone."""

from collections.abc import Collection
from datetime import date

import pandas as pd

from dasec_pipeline.formats.inbox.day_rows import rows_of_day
from dasec_pipeline.formats.inbox.guesses import concluded
from dasec_pipeline.formats.jao.pages import is_jao_header, read_jao_table
from dasec_pipeline.formats.parsing.file_contents import Reading
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.rules import Rule
from dasec_pipeline.formats.tables.grids import frame_grid
from dasec_pipeline.formats.tables.table_values import read_table
from dasec_pipeline.formats.tables.times.time_headings import time_column
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.tables import INPUT_TABLES, NET_POSITIONS
from dasec_pipeline.market.topology import Topology


def rows_from_frames(
    day: date,
    topology: Topology,
    net_positions: pd.DataFrame,
    prices: pd.DataFrame | None = None,
    capacities: pd.DataFrame | None = None,
    given_exchanges: pd.DataFrame | None = None,
) -> InputRows:
    return rows_of_day(readings_from_frames([day], topology, net_positions, prices, capacities, given_exchanges), day)


def readings_from_frames(
    days: Collection[date],
    topology: Topology,
    net_positions: pd.DataFrame,
    prices: pd.DataFrame | None = None,
    capacities: pd.DataFrame | None = None,
    given_exchanges: pd.DataFrame | None = None,
) -> list[Reading]:
    """A frame that cannot be read stops `days`. Faults name the table as their file, and count its rows from 1."""
    names, readings = Names(topology), []
    for table, frame in zip(INPUT_TABLES, (net_positions, prices, capacities, given_exchanges), strict=True):
        if frame is None or frame.empty:
            continue
        indexed = isinstance(frame.index, pd.DatetimeIndex | pd.MultiIndex) or any(frame.index.names)
        grid = frame_grid(frame.reset_index() if indexed and "mtu_start" not in frame else frame)
        reading = Reading(table.name, rule=Rule.model_validate({"path": table.name, "quantity": table.name}))
        if time_column(grid.header, names) is None:
            reading.refuse(f"it needs the columns {', '.join(table.column_names)}", days)
        elif table is NET_POSITIONS and is_jao_header(grid.header):
            read_jao_table(reading, grid, names)
        else:
            read_table(reading, grid, names, table)
        readings.append(concluded(reading, names))
    return readings
