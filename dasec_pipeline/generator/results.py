"""Made-up coupling results for any topology and day, as the four input tables."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from dasec_pipeline.generator.coupling import USUAL, Coupling, couple
from dasec_pipeline.generator.orders import Conditions
from dasec_pipeline.generator.patterns import Array
from dasec_pipeline.generator.positions import area_positions, hub_positions, zone_positions
from dasec_pipeline.market.clock import STAMP_FORMAT, mtu_starts
from dasec_pipeline.market.directions import Way
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.network import Network, network_on
from dasec_pipeline.market.origin import MADE_UP
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, NET_POSITIONS, PRICES, Table
from dasec_pipeline.market.topology import Topology

_FIRST_QUARTER_HOUR_DAY = date(2025, 10, 1)


def generate_day(topology: Topology, day: date, seed: int = 0, minutes: int | None = None) -> dict[str, pd.DataFrame]:
    """The tables by name. Without `minutes`, the day has the MTU that the market had."""
    network = network_on(topology, day)
    if network.fully_decoupled:
        raise Refusal([Fault(message=f"no sample can be made for {day}, when the whole market is decoupled")])
    given = [
        name
        for name, border in network.borders.items()
        if border.require_given_exchange
        or border.loss
        or (border.hvdc and border.approach == "flow_based")
        or name in network.ramped_borders
    ]
    before = flows_before(topology, day, seed, minutes)
    mtus = day_mtus(day, minutes)
    return result_tables(network, mtus, couple(network, hours_of(mtus), seed, before=before), seed, given)


def day_mtus(day: date, minutes: int | None) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(mtu_starts(day, minutes or (15 if day >= _FIRST_QUARTER_HOUR_DAY else 60)))


def hours_of(mtus: pd.DatetimeIndex) -> Array:
    return np.array([instant.timestamp() / 3600 for instant in mtus])


def flows_before(
    topology: Topology, day: date, seed: int, minutes: int | None, conditions: Conditions = USUAL
) -> dict[str, float]:
    """What the day before ends with on the borders that are ramped today."""
    yesterday, ramped = day - timedelta(days=1), network_on(topology, day).ramped_borders
    if not (ramped and topology.on(yesterday).zones):
        return {}
    network = network_on(topology, yesterday)
    if network.fully_decoupled:
        return {}
    last = couple(network, hours_of(day_mtus(yesterday, minutes)), seed, conditions).sent[-1]
    return {name: float(sent) for name, sent in zip(network.borders, last, strict=True) if name in ramped}


def result_tables(
    network: Network, mtus: pd.DatetimeIndex, coupling: Coupling, seed: int, given: Collection[str]
) -> dict[str, pd.DataFrame]:
    """The four input tables, with the exchanges of those `given` borders whose given exchange is used."""
    hours, tick = hours_of(mtus), network.settings.tick_mw
    zones = zone_positions(network, coupling)
    areas = area_positions(network, zones, hours, seed)
    hubs = hub_positions(network, areas, hours, seed)
    positions = [(("zone", name), values) for name, values in zones.items()]
    positions += [(("area", n), areas[n]) for names in network.areas_of.values() if len(names) > 1 for n in names]
    positions += [(("hub", n), hubs[n]) for area, names in network.hubs_of.items() if names != [area] for n in names]

    capacities, exchanges = [], []
    limits = np.stack([coupling.capacity, coupling.capacity * np.nan if coupling.ramps is None else coupling.ramps], -1)
    unstated = ["ramp_mw"] if coupling.ramps is None else []
    for place, border in enumerate(network.borders.values()):
        sent_and_received = np.column_stack([coupling.sent[:, place], coupling.received[:, place]])
        for way in Way:
            key = (border.name, *way.ends(border))
            if border.approach == "cntc" or border.hvdc:
                capacities.append((key, limits[way, :, place]))
            if border.use_given_exchange and border.name in given:
                exchanges.append((key, np.maximum(way.sign * sent_and_received, 0)))
    prices = [((zone,), values) for zone, values in zip(network.zones, coupling.prices.T, strict=True)]
    return {
        NET_POSITIONS.name: _table(NET_POSITIONS, mtus, positions, tick),
        PRICES.name: _table(PRICES, mtus, prices, 0.01),
        CAPACITIES.name: _table(CAPACITIES, mtus, capacities, tick).drop(columns=unstated),
        GIVEN_EXCHANGES.name: _table(GIVEN_EXCHANGES, mtus, exchanges, tick),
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
    """Each figure is rounded on its own to a multiple of `unit`, as the market's are."""
    series = sorted(series, key=lambda entry: entry[0])
    columns: dict[str, object] = {"mtu_start": mtus.repeat(len(series))}
    for place, name in enumerate(table.key_names[1:]):
        columns[name] = pd.array([key[place] for key, _ in series] * len(mtus), dtype="str")
    values = np.reshape([values for _, values in series], (len(series), len(mtus), len(table.values)))
    for place, column in enumerate(table.values):
        columns[column.name] = np.round(np.rint(values[:, :, place].T.ravel() / unit) * unit, 9) + 0.0
    return pd.DataFrame(columns)
