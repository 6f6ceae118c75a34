"""Which of a day's elements and rows are one party's own."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from dasec_pipeline.formats.publishing.cim_series import Frames
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.tables import AREA_EXCHANGES, EXPOSURES, HUB_EXCHANGES, RESIDUALS, ZONE_EXCHANGES, Table
from dasec_pipeline.market.topology import AreaBorder, Hub
from dasec_pipeline.storage.outbox.recipients import Recipient


@dataclass(frozen=True)
class Share:
    network: Network
    listed_hubs: tuple[Hub, ...]  # the topology's, as a network keeps only the names of those that are decoupled
    recipient: Recipient

    @cached_property
    def areas(self) -> set[str]:
        every = (self.network.areas | self.network.decoupled_areas).values()
        return {area.name for area in every if area.name in self.recipient.areas or area.zone in self.recipient.zones}

    @cached_property
    def hubs(self) -> dict[str, Hub]:
        every = (*self.listed_hubs, *self.network.hubs.values())
        return {hub.name: hub for hub in every if hub.area in self.areas or hub.ccp in self.recipient.ccps}

    @cached_property
    def elements(self) -> set[str]:
        """The names of all that its numbers rest on directly: its nodes, the zones they lie in, and their lines."""
        network, hubs = self.network, self.hubs.values()
        areas = self.areas | {hub.area for hub in hubs}
        zones = {area.zone for name, area in (network.areas | network.decoupled_areas).items() if name in areas}
        lines = self._lines_of(areas)
        borders = {line.border for line in lines if line.border}
        groups = {name for name, group in network.border_groups.items() if borders.intersection(group.borders)}
        nodes = {*zones, *areas, *self.hubs, *(hub.nemo for hub in hubs), *self.recipient.ccps}
        return nodes | borders | groups | {line.name for line in lines}

    def rows(self, frames: Frames) -> dict[Table, pd.DataFrame]:
        zones, ccps, areas, hubs = self.recipient.zones, self.recipient.ccps, self.areas, self.hubs
        borders = {line.border for line in self._lines_of(areas)}
        touching: dict[Table, dict[str, Iterable[str | None]]] = {
            ZONE_EXCHANGES: {"border": borders, "from_zone": zones, "to_zone": zones},
            AREA_EXCHANGES: {"from_area": areas, "to_area": areas},
            HUB_EXCHANGES: {"from_hub": hubs, "to_hub": hubs},
            EXPOSURES: {"ccp_a": ccps, "ccp_b": ccps},
        }
        own = {}
        for table, columns in touching.items():
            frame = frames[table]
            own[table] = frame[frame[list(columns)].isin({c: list(names) for c, names in columns.items()}).any(axis=1)]
        nodes = {"zone": zones, "flow_based": zones, "area": areas, "hub": hubs}
        residuals = frames[RESIDUALS]
        kept = [name in nodes[level] for level, name in zip(residuals["level"], residuals["name"], strict=True)]
        return {**own, RESIDUALS: residuals.loc[kept]}

    def _lines_of(self, areas: set[str]) -> list[AreaBorder]:
        every = (self.network.area_borders | self.network.decoupled_area_borders).values()
        return [line for line in every if {line.from_area, line.to_area} & areas]
