"""The tables that analysts query, as Parquet: in each publication, and each day's newest in the home's `parquet/`."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.parquet

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.tables import CAPACITIES, LEVELS, NET_POSITIONS, OUTPUT_TABLES, PRICES, Column, Table
from dasec_pipeline.storage.files import sha256, write_whole
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.manifest import damaged
from dasec_pipeline.storage.published.publications import Publication

HUBS = Table(
    "hubs",
    "The day's NEMO trading hubs",
    (Column("hub", "text", "The hub"),),
    tuple(Column(name, "text", f"Its {name}") for name in ("area", "zone", "nemo", "ccp")),
)
# Ramps have a table of their own, so that the capacities of all releases can be read as one set of files.
_CAPACITIES = replace(CAPACITIES, values=CAPACITIES.values[:1])
RAMPS = Table("ramps", "Ramps that the capacities table states", CAPACITIES.keys, CAPACITIES.values[1:])
_DAYS = "days"
_HAS_CAUTIONS = "has_cautions"  # only in the copies: a publication's own file has the same columns in every release
TABLE_NAMES = (*(table.name for table in (*OUTPUT_TABLES, NET_POSITIONS, PRICES, CAPACITIES, RAMPS, HUBS)), _DAYS)
_Named = tuple[pd.DataFrame, list[tuple[object, ...]]]  # series, and the keys of each
_ARROW_TYPES = {"instant": pyarrow.timestamp("us", "UTC"), "text": pyarrow.string(), "number": pyarrow.float64()}


def parquet_bytes(table: Table, frame: pd.DataFrame, day: date, version: int) -> bytes:
    columns = {c.name: pyarrow.array(frame[c.name]).cast(_ARROW_TYPES[c.kind]) for c in table.columns}
    return _file(columns, day, version)


def input_tables(inputs: DayInputs, version: int, made_up: bool) -> dict[str, bytes]:
    """What the day was calculated from, with a row for each MTU, by path in a publication."""
    network = inputs.network
    positions = (inputs.zone_positions, inputs.area_positions, inputs.hub_positions, inputs.flow_based_positions)
    ends = {name: (border.from_zone, border.to_zone) for name, border in network.borders.items()}
    ends |= {name: ("+".join(group.from_zones), "") for name, group in network.border_groups.items()}

    def both_ways(*frames: pd.DataFrame | None) -> list[_Named]:
        stated = (pd.DataFrame(index=inputs.mtus) if frame is None else frame for frame in frames)
        return [(f, [(name, *ends[str(name)][::way]) for name in f]) for f, way in zip(stated, (1, -1), strict=True)]

    series: dict[Table, list[_Named]] = {
        NET_POSITIONS: [(at, [(level, name) for name in at]) for level, at in zip(LEVELS, positions, strict=True)],
        PRICES: [(inputs.prices, [(zone,) for zone in inputs.prices])],
        _CAPACITIES: both_ways(inputs.forward_capacities, inputs.backward_capacities),
        RAMPS: both_ways(inputs.forward_ramps, inputs.backward_ramps),
    }
    frames = {table: pd.concat(_rows(table, *part) for part in parts) for table, parts in series.items()}
    hubs = [(name, hub.area, network.zone_of_hub(name), hub.nemo, hub.ccp or "") for name, hub in network.hubs.items()]
    frames[HUBS] = pd.DataFrame(hubs, columns=HUBS.column_names)
    files = {
        table.name: parquet_bytes(table, frame.sort_values(table.key_names), inputs.day, version)
        for table, frame in frames.items()
    }
    day = {"mtu_minutes": pyarrow.array([int(inputs.minutes)], pyarrow.int32()), "made_up": pyarrow.array([made_up])}
    files[_DAYS] = _file(day, inputs.day, version)
    return {f"parquet/{name}.parquet": content for name, content in files.items()}


def newest_tables(publication: Publication) -> dict[str, bytes]:
    """By table. Refuses if a file that it needs is not the manifest's."""
    stated = publication.manifest["outputs"]

    def sound(name: str) -> bytes:
        path = publication.path / name
        try:
            if sha256(content := path.read_bytes()) != stated[name]:
                raise ValueError("its SHA-256 is not the manifest's")
        except (FileNotFoundError, ValueError) as error:
            raise damaged(path, error) from error
        return content

    files = {name: sound(name) for name in stated if name.startswith("parquet/")}
    if f"parquet/{_DAYS}.parquet" not in files:  # the first release kept only the rows that it had read
        for name in (name for name in stated if name.startswith("inputs/")):
            sound(name)
        files |= input_tables(publication.inputs(), publication.version, publication.manifest["made_up"])
    if (ramps := f"parquet/{RAMPS.name}.parquet") not in files:  # earlier releases read none
        files[ramps] = parquet_bytes(
            RAMPS, pd.DataFrame(columns=RAMPS.column_names), publication.day, publication.version
        )
    tables = {table: files[f"parquet/{table}.parquet"] for table in TABLE_NAMES}
    return tables | {_DAYS: _with_cautions(_read(tables[_DAYS]), bool(publication.manifest["cautions"]))}


def add_cautions_to_copy(home: Home, day: date, of_version: Callable[[int], bool | None]) -> None:
    """Gives an earlier release's file in parquet/days the column that it lacks."""
    path = home.parquet / _DAYS / f"{day}.parquet"
    with suppress(FileNotFoundError, ValueError):
        days = _read(path.read_bytes())
        if _HAS_CAUTIONS not in days.column_names:
            write_whole(path, _with_cautions(days, of_version(days["version"][0].as_py())))


def copy_newest(home: Home, publication: Publication) -> None:
    for table, content in newest_tables(publication).items():
        write_whole(home.parquet / table / f"{publication.day}.parquet", content)


def drop_newest(home: Home, day: date) -> None:
    for table in TABLE_NAMES:
        (home.parquet / table / f"{day}.parquet").unlink(missing_ok=True)


def _rows(table: Table, frame: pd.DataFrame, keys: list[tuple[object, ...]]) -> pd.DataFrame:
    """`keys` names each column of `frame`. What was not supplied has no row."""
    values = frame.to_numpy(dtype=float)
    mtu, column = np.nonzero(~np.isnan(values))
    names = pd.DataFrame(keys, columns=table.key_names[1:], dtype="str").iloc[column]
    return names.assign(mtu_start=frame.index[mtu], **{table.values[0].name: values[mtu, column]})


def _file(columns: Mapping[str, pyarrow.Array], day: date, version: int) -> bytes:
    table = pyarrow.table(dict(columns))
    table = table.append_column("delivery_day", pyarrow.repeat(pyarrow.scalar(day), len(table)))
    table = table.append_column("version", pyarrow.repeat(pyarrow.scalar(version, pyarrow.int32()), len(table)))
    return _bytes(table)


def _with_cautions(days: pyarrow.Table, has_cautions: bool | None) -> bytes:
    return _bytes(days.append_column(_HAS_CAUTIONS, pyarrow.array([has_cautions], pyarrow.bool_())))


def _read(content: bytes) -> pyarrow.Table:
    return pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content)).read()


def _bytes(table: pyarrow.Table) -> bytes:
    sink = pyarrow.BufferOutputStream()
    pyarrow.parquet.write_table(table, sink)
    return bytes(sink.getvalue())
