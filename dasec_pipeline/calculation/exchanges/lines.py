"""The directed lines of each level."""

from dataclasses import dataclass

from dasec_pipeline.market.network import Network
from dasec_pipeline.market.topology import Border


@dataclass(frozen=True)
class Line:
    """One direction of a zone border, an area border or a line between hubs."""

    name: str
    start: str
    end: str
    linear_cost: float = 0.0
    quadratic_cost: float = 0.0
    lossy: bool = False

    @property
    def key(self) -> tuple[str, str, str]:
        return self.name, self.start, self.end


def both_ways(
    name: str, start: str, end: str, linear_cost: float = 0.0, quadratic_cost: float = 0.0, lossy: bool = False
) -> list[Line]:
    return [Line(name, *ends, linear_cost, quadratic_cost, lossy) for ends in ((start, end), (end, start))]


def zone_lines(borders: dict[str, Border]) -> list[Line]:
    """In the order of `market.directions.ByLine`."""
    return [
        line
        for b in borders.values()
        for line in both_ways(b.name, b.from_zone, b.to_zone, b.linear_cost, b.quadratic_cost, b.loss > 0)
    ]


def area_lines(network: Network) -> list[Line]:
    return [
        line
        for name, b in network.area_borders.items()
        for line in both_ways(
            name, b.from_area, b.to_area, b.linear_cost or 0, b.quadratic_cost or 0, _lossy(network, name)
        )
    ]


def hub_lines(network: Network) -> list[Line]:
    return [
        Line(h.area_border or "", h.from_hub, h.to_hub, h.linear_cost, h.quadratic_cost, _lossy(network, h.area_border))
        for h in network.hub_lines
    ]


def _lossy(network: Network, area_border: str | None) -> bool:
    border = network.area_borders[area_border].border if area_border else None
    return border is not None and network.borders[border].loss > 0
