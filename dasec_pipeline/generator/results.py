"""Made-up coupling results for any topology and day, as the four input tables."""

from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from dasec_pipeline.generator.coupling import Coupling, couple
from dasec_pipeline.generator.patterns import Array
from dasec_pipeline.generator.positions import area_positions, hub_positions, zone_positions
from dasec_pipeline.market.clock import STAMP_FORMAT, day_end, day_start, mtu_starts
from dasec_pipeline.market.inputs import MADE_UP
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, NET_POSITIONS, PRICES, Table
from dasec_pipeline.market.topology import Topology

_FIRST_QUARTER_HOUR_DAY = date(2025, 10, 1)


def generate_day(topology: Topology, day: date, seed: int = 0, minutes: int | None = None) -> dict[str, pd.DataFrame]:
    """The tables by name. Without `minutes`, the day has the MTU that the market had."""
    network = network_on(topology, day)
    # Ramps reach across midnight, so the days on either side are coupled too.
    days = [day + timedelta(days=offset) for offset in (-1, 0, 1)]
    instants = pd.DatetimeIndex(
        [start for d in days for start in mtu_starts(d, minutes or (15 if d >= _FIRST_QUARTER_HOUR_DAY else 60))]
    )
    hours = np.array([instant.timestamp() / 3600 for instant in instants])
    wide = couple(network, hours, seed)
    own = (instants >= pd.Timestamp(day_start(day))) & (instants < pd.Timestamp(day_end(day)))
    coupling = Coupling(wide.prices[own], wide.sent[own], wide.received[own], wide.capacity[own])
    mtus, hours, tick = instants[own], hours[own], network.settings.tick_mw

    zones = zone_positions(network, coupling)
    areas = area_positions(network, zones, hours, seed)
    hubs = hub_positions(network, areas, hours, seed)
    positions = [(("zone", name), values) for name, values in zones.items()]
    positions += [(("area", n), areas[n]) for names in network.areas_of.values() if len(names) > 1 for n in names]
    positions += [(("hub", n), hubs[n]) for area, names in network.hubs_of.items() if names != [area] for n in names]

    capacities, given = [], []
    for place, border in enumerate(network.borders.values()):
        flow_based_cable = border.hvdc and border.approach == "flow_based"
        for sign in (1, -1):
            key = (border.name, *(border.from_zone, border.to_zone)[::sign])
            if border.approach == "cntc" or border.hvdc:
                capacities.append((key, coupling.capacity[:, place]))
            if border.use_given_exchange and (border.require_given_exchange or border.loss or flow_based_cable):
                given.append((key, np.maximum(sign * np.stack([coupling.sent, coupling.received])[:, :, place], 0).T))
    prices = [((zone,), values) for zone, values in zip(network.zones, coupling.prices.T, strict=True)]
    return {
        NET_POSITIONS.name: _table(NET_POSITIONS, mtus, positions, tick),
        PRICES.name: _table(PRICES, mtus, prices, 1.0),
        CAPACITIES.name: _table(CAPACITIES, mtus, capacities, tick),
        GIVEN_EXCHANGES.name: _table(GIVEN_EXCHANGES, mtus, given, tick),
    }


def write_day(folder: Path, topology: Topology, day: date, seed: int = 0, minutes: int | None = None) -> list[Path]:
    """Writes `made-up/DAY/TABLE.csv` under `folder`, in place of an earlier sample of that day."""
    tables = generate_day(topology, day, seed, minutes)
    target = folder / MADE_UP / day.isoformat()
    target.mkdir(parents=True, exist_ok=True)
    written = []
    # Net positions come last: a day is not started before it has them.
    for name, frame in reversed(tables.items()):
        path, draft = target / f"{name}.csv", target / f".{name}.csv"
        if frame.empty:
            path.unlink(missing_ok=True)
            continue
        codes, instants = pd.factorize(frame["mtu_start"])
        stamps = pd.DatetimeIndex(instants).strftime(STAMP_FORMAT)[codes]
        frame.assign(mtu_start=stamps).to_csv(draft, index=False, lineterminator="\n")
        written.append(draft.replace(path))
    return sorted(written)


def _table(
    table: Table, mtus: pd.DatetimeIndex, series: Sequence[tuple[tuple[str, ...], Array]], unit: float
) -> pd.DataFrame:
    series = sorted(series, key=lambda entry: entry[0])
    columns: dict[str, object] = {"mtu_start": mtus.repeat(len(series))}
    for place, name in enumerate(table.key_names[1:]):
        columns[name] = pd.array([key[place] for key, _ in series] * len(mtus), dtype="str")
    values = np.reshape([values for _, values in series], (len(series), len(mtus), len(table.values)))
    for place, column in enumerate(table.values):
        columns[column.name] = np.round(values[:, :, place].T.ravel() * unit, 9) + 0.0
    return pd.DataFrame(columns)
