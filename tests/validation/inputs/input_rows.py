"""Input rows built straight from tables, with no reader between."""

import pandas as pd

from dasec_pipeline.market.clock import day_end, day_start
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.tables import INPUT_TABLES


def input_rows(day, tables, **extra):
    frames = {}
    for table in INPUT_TABLES:
        frame = pd.DataFrame(tables.get(table.name, {})).reset_index(drop=True)
        source = {"file": f"{table.name}.csv", "row": frame.index + 2, "minutes": 0}
        frame = frame.assign(**{column: value for column, value in source.items() if column not in frame})
        frame = frame.reindex(columns=[*table.column_names, *source])
        frame["mtu_start"] = pd.to_datetime(frame["mtu_start"], utc=True)
        start = day_start(day) - pd.Timedelta(hours=int(table.name == "given_exchanges"))
        frames[table.name] = frame[(frame["mtu_start"] >= start) & (frame["mtu_start"] < day_end(day))]
    return InputRows(**frames, **extra)


def case_tables(case):
    return {path.stem: pd.read_csv(path) for path in (case / "input").glob("*.csv")}
