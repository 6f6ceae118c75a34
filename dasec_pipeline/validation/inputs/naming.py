"""Puts the rows of all input tables into one form, and finds the series that each belongs to."""

from collections.abc import Container, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from dasec_pipeline.market.inputs import SOURCE_COLUMNS, InputRows
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.tables import LEVELS
from dasec_pipeline.validation.findings import number
from dasec_pipeline.validation.inputs.requirements import NAMES, SET_ASIDE, Requirement, Row

WAYS = ("forward", "backward")
_LIMITS = ("capacity", "ramp")
_KEY = ["table", "element", "level", "from_zone", "to_zone"]


class _Verdict(NamedTuple):
    """A row's kind of series, or why it is refused, or why it is set aside."""

    kind: str = ""
    unknown: str = ""
    set_aside: str = ""
    decoupled: str = ""  # why it is set aside, if a decoupling is the reason


def series_names(network: Network) -> dict[str, list[str]]:
    """The elements of each kind of series."""
    zones, borders = list(network.zones), list(network.borders)
    return {
        **{"zone": zones, "area": list(network.areas), "hub": list(network.hubs), "flow_based": zones, "price": zones},
        **{f"{limit} {way}": [*borders, *network.border_groups] for limit in _LIMITS for way in WAYS},
        **{f"{quantity} {way}": borders for quantity in ("sent", "received") for way in WAYS},
    }


def named_rows(rows: InputRows, network: Network) -> tuple[pd.DataFrame, list[Requirement]]:
    """The rows of known series, with their `kind` and `series`: a place in `series_names`, read in order."""
    given = rows.given_exchanges
    parts = [
        _uniform(rows.net_positions, "net position", "name", "net_position_mw"),
        _uniform(rows.prices, "price", "zone", "price_eur_per_mwh"),
        _uniform(rows.capacities, "capacity", "border", "capacity_mw"),
        _uniform(rows.ramps, "ramp", "border", "ramp_mw"),
        _uniform(given, "sent", "border", "sent_mw"),
        _uniform(given[given["received_mw"].notna()], "received", "border", "received_mw"),
    ]
    table = pd.concat(parts, ignore_index=True)
    group = table.groupby(_KEY, sort=False).ngroup().to_numpy()
    keys = table.iloc[np.unique(group, return_index=True)[1]]
    names = series_names(network)
    places = {series: n for n, series in enumerate((kind, name) for kind in names for name in names[kind])}
    verdicts = [_verdict(key, network, names) for key in keys.itertuples()]
    series = [places.get((verdict.kind, name), -1) for verdict, name in zip(verdicts, keys["element"], strict=True)]
    table["series"] = np.array(series, dtype=int)[group]
    for column in _Verdict._fields:
        table[column] = pd.Index([getattr(verdict, column) for verdict in verdicts], dtype="str")[group]
    return table, [*_requirements(table)]


def _requirements(table: pd.DataFrame) -> Iterable[Requirement]:
    def used(rows: pd.DataFrame, reason: str) -> pd.DataFrame:
        source = rows[["file", "row", "table", "element", "mtu_start", "value"]]
        return source.assign(reason=rows[reason], series=rows["series"].where(rows[reason] == ""))

    def with_trade(row: Row) -> str:
        return f"{row.reason}, although the input shows {number(row.value)} MW of trade; is the decoupling right?"

    yield Requirement(NAMES, used(table, "unknown"), "series", _reason)
    yield Requirement(SET_ASIDE, used(table, "set_aside"), "series", _reason, code="price_of_unknown_zone")
    decoupled = table[table["decoupled"] != ""]
    trades = decoupled["table"].isin(["net position", "sent"]) & (decoupled["value"].abs() > 0)
    yield Requirement(SET_ASIDE, used(decoupled[~trades], "decoupled"), "series", _reason, code="decoupled_rows")
    trade = used(decoupled[trades], "decoupled")
    yield Requirement(SET_ASIDE, trade, "series", with_trade, caution=True, code="decoupled_trade", in_runs=False)


def _reason(row: Row) -> str:
    return str(row.reason)


def _uniform(frame: pd.DataFrame, table: str, element: str, value: str) -> pd.DataFrame:
    def text(column: str) -> pd.Series | str:
        return frame[column].astype("str").fillna("") if column in frame else ""

    values = frame[value].astype(float)
    file, row, minutes = SOURCE_COLUMNS
    columns = {
        "mtu_start": pd.to_datetime(frame["mtu_start"], utc=True).dt.as_unit("us"),
        "table": table,
        "element": text(element),
        **{column: text(column) for column in ("level", "from_zone", "to_zone", file)},
        "value": values.where(np.isfinite(values)),
        **{column: frame[column].astype(int) for column in (row, minutes)},
    }
    return pd.DataFrame(columns)


def _verdict(key: Row, network: Network, names: dict[str, list[str]]) -> _Verdict:
    return _node(key, network, names) if key.table in ("net position", "price") else _direction(key, network)


def _node(key: Row, network: Network, names: dict[str, list[str]]) -> _Verdict:
    kind = "price" if key.table == "price" else key.level
    if key.table != "price" and kind not in LEVELS:
        return _Verdict(unknown=f"the level {kind!r} is none of {', '.join(LEVELS)}")
    if key.element in names[kind]:
        return _Verdict(kind)
    word = kind if kind in ("area", "hub") else "zone"
    decoupled: dict[str, Container[str]] = {
        "zone": network.decoupled_zones,
        "area": network.decoupled_areas,
        "hub": network.decoupled_hubs,
    }
    if key.element in decoupled[word]:
        return _Verdict(decoupled=f"the {word} is decoupled on this day, so its {key.table} is set aside")
    if kind == "price":
        return _Verdict(set_aside="the day's topology has no such zone, so its price is set aside")
    mend = "mend the name, or add it or an alias to the topology"
    return _Verdict(unknown=f"the day's topology has no such {word}; {mend}")


def _direction(key: Row, network: Network) -> _Verdict:
    ends = (key.from_zone, key.to_zone)
    if border := network.borders.get(key.element):
        ways = (ends == (border.from_zone, border.to_zone), ends == (border.to_zone, border.from_zone))
        mend = f"this border joins {border.from_zone} and {border.to_zone}"
    elif key.table in _LIMITS and (group := network.border_groups.get(key.element)):
        ways = (key.from_zone in group.from_zones, key.to_zone in group.from_zones)
        mend = f"just one end must be among the group's zones {', '.join(group.from_zones)}"
    elif key.element in network.decoupled_borders:
        return _Verdict(decoupled="the border is decoupled on this day, so its rows are set aside")
    elif key.table in _LIMITS and key.element in network.decoupled_groups:
        return _Verdict(decoupled=f"the group's borders are decoupled on this day, so its {key.table} is set aside")
    else:
        return _Verdict(unknown="the day's topology has no such border; mend the name, or add it to the topology")
    if sum(ways) != 1:
        return _Verdict(unknown=f"the direction is from {key.from_zone!r} to {key.to_zone!r}, but {mend}")
    return _Verdict(f"{key.table} {WAYS[ways.index(True)]}")
