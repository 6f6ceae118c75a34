"""Rows of areas and hubs that only say again what the level above says."""

from collections.abc import Mapping

import pandas as pd

from dasec_pipeline.market.network import Network
from dasec_pipeline.market.tables import AREA_EXCHANGES, HUB_EXCHANGES, ZONE_EXCHANGES, Table


def without_repeats(network: Network, frames: Mapping[Table, pd.DataFrame]) -> dict[Table, pd.DataFrame]:
    """Drops a row between sole areas or sole hubs, if the level above has the same row under their parents' names.

    The frames name their lines as the three tables of exchanges do, and may have any other columns that they share.
    """
    zones, areas, hubs = (frames[table] for table in (ZONE_EXCHANGES, AREA_EXCHANGES, HUB_EXCHANGES))
    zone_of = _parents_of_sole(network.areas_of) | {name: area.zone for name, area in network.decoupled_areas.items()}
    area_of = _parents_of_sole(network.hubs_of)
    lines = (network.area_borders | network.decoupled_area_borders).items()
    border_of = {name: line.border for name, line in lines if line.border}
    areas_as_zones = areas.assign(
        border=areas["area_border"].map(border_of),
        from_zone=areas["from_area"].map(zone_of),
        to_zone=areas["to_area"].map(zone_of),
    )
    hubs_as_areas = hubs.assign(from_area=hubs["from_hub"].map(area_of), to_area=hubs["to_hub"].map(area_of))
    return {
        ZONE_EXCHANGES: zones,
        AREA_EXCHANGES: areas.loc[_are_new(areas_as_zones, zones)],
        HUB_EXCHANGES: hubs.loc[_are_new(hubs_as_areas, areas)],
    }


def _parents_of_sole(members_of: Mapping[str, list[str]]) -> dict[str, str]:
    return {members[0]: parent for parent, members in members_of.items() if len(members) == 1}


def _are_new(rows: pd.DataFrame, above: pd.DataFrame) -> list[bool]:
    said = set(above.itertuples(index=False, name=None))
    return [row not in said for row in rows[above.columns].itertuples(index=False, name=None)]
