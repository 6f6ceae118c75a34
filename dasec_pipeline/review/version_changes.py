"""What changed between two versions of a day: the input as the rules saw it, and the results."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dasec_pipeline.arithmetic.signed_flows import net_lines, zone_ends
from dasec_pipeline.market import tables
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.market.tables import Table
from dasec_pipeline.storage.published.fingerprint import network_fingerprint
from dasec_pipeline.storage.published.publications import Publication
from dasec_pipeline.validation.exchange_arrays import Flows, area_flows, hub_flows, zone_flows
from dasec_pipeline.validation.inputs.blocking.completeness import used_prices

# A table's values in each MTU, by its other keys and then the value's column.
Series = dict[tuple[str, ...], np.ndarray]
_LEVELS = {"zone": tables.ZONE_EXCHANGES, "area": tables.AREA_EXCHANGES, "hub": tables.HUB_EXCHANGES}


@dataclass(frozen=True)
class Changes:
    """By table: its keys, then `column`, `old`, `new` and `change`, the largest change first.

    An exchange is one value for both directions, negative where it runs against the direction in its row.
    """

    tables: dict[str, pd.DataFrame]
    hours: float  # of the shorter MTU, on which the versions are compared
    other_network: bool

    def by_border(self, level: str) -> pd.DataFrame:
        """Hubs are summed up by area border, which is empty for exchanges inside an area."""
        table = _LEVELS[level]
        rows = self.tables[table.name]
        rows = rows.assign(size=rows["change"].abs(), mwh=rows["change"].abs() * self.hours)
        summary = rows.groupby(table.key_names[1]).agg(
            mtus=("mtu_start", "nunique"), largest_mw=("size", "max"), moved_mwh=("mwh", "sum")
        )
        summary = summary.round(6).rename_axis("border").reset_index()
        return summary.sort_values("moved_mwh", ascending=False, kind="stable", ignore_index=True)

    @property
    def exposures(self) -> pd.DataFrame:
        return self.tables[tables.EXPOSURES.name].drop(columns="column")


def changes_since(old: Publication, inputs: DayInputs, result: DayResult) -> Changes:
    old_inputs, old_result = old.inputs(), old.result()
    finer = min(old_inputs, inputs, key=lambda each: each.minutes)
    before, after = _series(old_inputs, old_result), _series(inputs, result)
    found = {table.name: _changed_series(table, before[table], after[table], finer.mtus) for table in after}
    found[tables.GIVEN_EXCHANGES.name] = pd.concat(
        [found[tables.GIVEN_EXCHANGES.name], _changed_ramp_starts(old_inputs, inputs, finer)]
    )
    prices = found[tables.PRICES.name]
    found[tables.PRICES.name] = prices[_used(prices, old_inputs) | _used(prices, inputs)]
    found[tables.EXPOSURES.name] = _changed_exposures(old_result.exposures, result.exposures)
    order = (table.name for table in tables.INPUT_TABLES + tables.OUTPUT_TABLES)
    other_network = network_fingerprint(old_inputs.network) != network_fingerprint(inputs.network)
    return Changes({name: _largest_first(found[name]) for name in order}, finer.hours, other_network)


def changed_entries(old: Publication, new: Publication) -> list[str]:
    """The entries of the day's topology that went (-) and came (+)."""
    before, after = _entries(old), _entries(new)
    lines = [(entry, "-") for entry in before - after] + [(entry, "+") for entry in after - before]
    return [f"{sign} {entry}" for entry, sign in sorted(lines)]


def _entries(publication: Publication) -> set[str]:
    return {
        f"{table} {entry.model_dump_json(by_alias=True, exclude_unset=True)}"
        for table, entries in publication.topology().on(publication.day).tables().items()
        for entry in entries
    }


def _series(inputs: DayInputs, result: DayResult) -> dict[Table, Series]:
    network = inputs.network
    positions = inputs.zone_positions, inputs.area_positions, inputs.hub_positions, inputs.flow_based_positions
    # A group's export is written as leaving the group, and its import as entering it.
    ends = zone_ends(network) | {name: (name, "") for name in network.border_groups}
    residuals: Series = defaultdict(lambda: np.zeros(len(inputs.mtus)))
    for start, level, name, residual in result.residuals.itertuples(index=False):
        residuals[level, name, "residual_mw"][inputs.mtus.get_loc(start)] = residual
    given = [(name, *ends[name]) for name in network.borders]
    return {
        tables.NET_POSITIONS: {
            (level, name, "net_position_mw"): values
            for level, frame in zip(tables.LEVELS, positions, strict=True)
            for name, values in _columns(frame).items()
        },
        tables.PRICES: {(zone, "price_eur_per_mwh"): values for zone, values in _columns(inputs.prices).items()},
        tables.CAPACITIES: {
            (name, *ends[name][::way], column): values
            for column, frames in (
                ("capacity_mw", (inputs.forward_capacities, inputs.backward_capacities)),
                ("ramp_mw", (inputs.forward_ramps, inputs.backward_ramps)),
            )
            for way, frame in zip((1, -1), frames, strict=True)
            if frame is not None
            for name, values in _columns(frame).items()
        },
        tables.GIVEN_EXCHANGES: _net(Flows(given, inputs.given_sent.to_numpy(), inputs.given_received.to_numpy(), [])),
        tables.ZONE_EXCHANGES: _net(zone_flows(inputs, result.zone_exchanges)),
        tables.AREA_EXCHANGES: _net(area_flows(inputs, result.area_exchanges)),
        tables.HUB_EXCHANGES: _net(hub_flows(inputs, result.hub_exchanges)),
        tables.RESIDUALS: residuals,
    }


def _columns(frame: pd.DataFrame) -> dict[str, np.ndarray]:
    return dict(zip(frame.columns, frame.to_numpy(dtype=float).T, strict=True))


def _net(flows: Flows) -> Series:
    """Ends in the order of their names, since two topologies may point one border either way."""
    lines = [line.leaving(min(line.start, line.end)) for line in net_lines(flows)]
    sent: Series = {(line.name, line.start, line.end, "sent_mw"): line.sent + 0.0 for line in lines}  # no -0.0
    return sent | {(line.name, line.start, line.end, "received_mw"): line.received + 0.0 for line in lines}


def _changed_series(table: Table, old: Series, new: Series, mtus: pd.DatetimeIndex) -> pd.DataFrame:
    # An output that is left out is a zero; an input that is left out is not.
    absent = np.array([np.nan if table in tables.INPUT_TABLES else 0.0])
    keys = sorted(old.keys() | new.keys(), key=lambda key: (key[-1] == "received_mw", key))
    before, after = (
        np.reshape([np.repeat(v := each.get(key, absent), len(mtus) // len(v)) for key in keys], (-1, len(mtus)))
        for each in (old, new)
    )
    series, mtu = np.nonzero(~np.isclose(before, after, rtol=0, atol=1e-9, equal_nan=True))
    rows = pd.DataFrame([keys[n] for n in series], columns=[*table.key_names[1:], "column"], dtype="str")
    rows.insert(0, "mtu_start", mtus[mtu])
    # What is received follows what is sent, so it counts only where it alone has changed.
    rows = rows.assign(old=before[series, mtu], new=after[series, mtu]).drop_duplicates(table.key_names)
    if "sent_mw" in table.column_names:
        start, end = table.key_names[2:]
        turned = rows["old"].where(rows["old"].fillna(0) != 0, rows["new"]) < 0
        rows.loc[turned, [start, end]] = rows.loc[turned, [end, start]].to_numpy()
        rows.loc[turned, ["old", "new"]] = 0.0 - rows.loc[turned, ["old", "new"]]
    return rows.sort_values(table.key_names)


def _used(prices: pd.DataFrame, inputs: DayInputs) -> np.ndarray:
    """For each row, whether a rule used that price."""
    zones = inputs.prices.columns.get_indexer(pd.Index(prices["zone"]))
    mtus = inputs.mtus.get_indexer(pd.DatetimeIndex(prices["mtu_start"]), method="ffill")
    used = zones >= 0
    used[used] = used_prices(inputs)[mtus[used], zones[used]]
    return used


def _changed_ramp_starts(old: DayInputs, new: DayInputs, finer: DayInputs) -> pd.DataFrame:
    """The exchanges of the MTU before the day, on the borders whose ramps start from them."""

    def starts(inputs: DayInputs) -> Series:
        borders = [inputs.network.borders[name] for name in inputs.ramped_borders]
        sent = np.array([[inputs.sent_before.get(border.name, np.nan) for border in borders]])
        return _net(Flows([(b.name, b.from_zone, b.to_zone) for b in borders], sent, sent, []))

    before = finer.mtus[:1] - pd.Timedelta(minutes=finer.minutes)
    return _changed_series(tables.GIVEN_EXCHANGES, starts(old), starts(new), before)


def _changed_exposures(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    both = old.rename(columns={"nfe_eur": "old"}).merge(new.rename(columns={"nfe_eur": "new"}), how="outer").fillna(0.0)
    both.insert(2, "column", "nfe_eur")
    return both[both["old"] != both["new"]]


def _largest_first(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.assign(change=(rows["new"] - rows["old"]).round(6))
    return rows.sort_values("change", key=abs, ascending=False, kind="stable", ignore_index=True)
