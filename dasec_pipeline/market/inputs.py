"""A delivery day's coupling results: as rows that were read, and aligned on the day's MTUs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from dasec_pipeline.market.clock import day_start
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.origin import MADE_UP as MADE_UP
from dasec_pipeline.market.tables import INPUT_TABLES

# `file` is relative to the input folder; `minutes` is the resolution that the file states, or 0 where it states none.
SOURCE_COLUMNS = ("file", "row", "minutes")


def ramped_borders(network: Network, with_supplied_ramps: Iterable[str]) -> set[str]:
    """The borders that a ramp holds, alone or in a group. `with_supplied_ramps` names borders and groups."""
    ramped = set(network.ramped_borders)
    for name in set(with_supplied_ramps):
        ramped.update(network.border_groups[name].borders if name in network.border_groups else [name])
    return ramped


@dataclass(frozen=True)
class InputRows:
    """One day's rows as read, unchecked: each input table's columns followed by `SOURCE_COLUMNS`.

    Names are the topology's where it knows them, and as written where it does not. A missing value is NaN.
    `given_exchanges` also holds the hour before the day, which ramps start from.
    """

    net_positions: pd.DataFrame
    prices: pd.DataFrame
    capacities: pd.DataFrame
    given_exchanges: pd.DataFrame
    faults: tuple[Fault, ...] = ()  # what the readers could not read, and which stops this day
    warnings: tuple[Fault, ...] = ()
    made_up_files: frozenset[str] = frozenset()  # of the files that these rows come from
    unless_balanced: tuple[Fault, ...] = ()  # doubtful readings, named as the cause if the zones do not add up

    @property
    def files(self) -> set[str]:
        return {file for table in INPUT_TABLES for file in getattr(self, table.name)["file"].unique()}

    @property
    def ramps(self) -> pd.DataFrame:
        """The capacity rows that state a ramp. Rows stored by earlier releases lack the column."""
        rows = self.capacities if "ramp_mw" in self.capacities else self.capacities.assign(ramp_mw=float("nan"))
        return rows[rows["ramp_mw"].notna()]

    def used_on(self, network: Network, day: date) -> "InputRows":
        """The hour before matters to ramps alone, so nothing else of yesterday counts today."""
        given = self.given_exchanges
        today = pd.to_datetime(given["mtu_start"], utc=True) >= day_start(day)
        ramped = ramped_borders(network, self.ramps["border"])
        used = replace(self, given_exchanges=given[today | given["border"].isin(ramped)])
        return replace(used, made_up_files=self.made_up_files and self.made_up_files & used.files)


@dataclass(frozen=True)
class DayInputs:
    """Checked results of the coupling. Each frame has a row for each MTU and a column for each element of its
    kind, in the network's order. NaN means not supplied: inherited, not needed, no limit, or not given.
    """

    day: date
    network: Network
    minutes: int
    zone_positions: pd.DataFrame
    area_positions: pd.DataFrame
    hub_positions: pd.DataFrame
    flow_based_positions: pd.DataFrame  # by zone
    prices: pd.DataFrame
    # Borders, then border groups. Forward is a border's from > to, and a group's export.
    forward_capacities: pd.DataFrame
    backward_capacities: pd.DataFrame
    # Positive forward, negative backward. All NaN on a border with `use_given_exchange = false`.
    given_sent: pd.DataFrame
    given_received: pd.DataFrame
    sent_before: dict[str, float]  # signed, by border: the given exchange of the MTU before the day
    # Laid out like the capacities, and None if no row has one. Where there is a value, it replaces the topology's.
    forward_ramps: pd.DataFrame | None = None
    backward_ramps: pd.DataFrame | None = None

    @property
    def mtus(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.zone_positions.index)

    @property
    def supplied_ramps(self) -> set[str]:
        """The borders and groups that have a ramp in a capacity row."""
        frames = (frame for frame in (self.forward_ramps, self.backward_ramps) if frame is not None)
        return {name for frame in frames for name in frame.columns[frame.notna().any()]}

    @property
    def ramped_borders(self) -> set[str]:
        return ramped_borders(self.network, self.supplied_ramps)

    @property
    def held_borders(self) -> set[str]:
        """Those that a ramp or group, of the topology or supplied, may keep from following a price spread."""
        return self.network.held_borders | self.ramped_borders

    @property
    def hours(self) -> float:
        """The length of one MTU."""
        return self.minutes / 60
