"""What differs between zones, areas and hubs when their exchanges are compared."""

from typing import Literal, TypeAlias

from dasec_pipeline.market.network import Network
from dasec_pipeline.market.tables import AREA_EXCHANGES, HUB_EXCHANGES, ZONE_EXCHANGES, Table

Level: TypeAlias = Literal["zone", "area", "hub"]
TABLES: dict[Level, Table] = {"zone": ZONE_EXCHANGES, "area": AREA_EXCHANGES, "hub": HUB_EXCHANGES}
AGREEMENT_MW = 1.0  # two calculators' rounding stays within this


def tolerance_mw(network: Network) -> float:
    return max(AGREEMENT_MW, 3 * network.settings.tick_mw)


def in_zone_words(level: Level) -> dict[str, str]:
    """Renames a level's columns. The comparison uses those of the zone table at every level."""
    return dict(zip(TABLES[level].key_names, ZONE_EXCHANGES.key_names, strict=True))


def losses(level: Level, network: Network) -> dict[str, float]:
    """By border, or by area border. Lines that are not listed lose nothing."""
    of_border = {name: border.loss for name, border in network.borders.items()}
    if level == "zone":
        return of_border
    return {name: of_border[line.border] for name, line in network.area_borders.items() if line.border}
