"""One delivery day's network: the topology with dates, defaults and decouplings worked out."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from itertools import permutations, product
from typing import TypeVar

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.topology import (
    PRICE_LIMIT_CHANGES,
    Area,
    AreaBorder,
    Border,
    BorderGroup,
    Decoupling,
    Hub,
    HubLine,
    Settings,
    Topology,
    Zone,
)

Named = TypeVar("Named", Zone, Area, Hub, Border, BorderGroup, AreaBorder)


@dataclass(frozen=True)
class Network:
    """Every mapping is sorted by name, so the order of a file's entries changes no result."""

    settings: Settings
    zones: dict[str, Zone]
    areas: dict[str, Area]
    hubs: dict[str, Hub]
    borders: dict[str, Border]
    border_groups: dict[str, BorderGroup]
    area_borders: dict[str, AreaBorder]
    hub_lines: tuple[HubLine, ...] = ()  # one for each direction
    decouplings: tuple[Decoupling, ...] = ()
    # Left out of the mappings above: nothing is asked of them, and their exchanges are zero.
    decoupled_zones: dict[str, Zone] = field(default_factory=dict)
    decoupled_areas: dict[str, Area] = field(default_factory=dict)
    decoupled_borders: dict[str, Border] = field(default_factory=dict)
    decoupled_area_borders: dict[str, AreaBorder] = field(default_factory=dict)
    # These only excuse input rows, and change no result; `compare` keeps them out of a day's fingerprint.
    decoupled_hubs: frozenset[str] = field(default=frozenset(), compare=False)
    decoupled_groups: frozenset[str] = field(default=frozenset(), compare=False)

    @property
    def fully_decoupled(self) -> bool:
        """Then there is nothing to read or calculate, and every exchange is zero."""
        return not self.zones

    @cached_property
    def areas_of(self) -> dict[str, list[str]]:
        return _grouped((area.zone, name) for name, area in self.areas.items())

    @cached_property
    def hubs_of(self) -> dict[str, list[str]]:
        return _grouped((hub.area, name) for name, hub in self.hubs.items())

    @cached_property
    def area_borders_of(self) -> dict[str, list[str]]:
        return _grouped((line.border, name) for name, line in self.area_borders.items() if line.border)

    @cached_property
    def islands(self) -> list[list[str]]:
        return connected(self.zones, ((border.from_zone, border.to_zone) for border in self.borders.values()))

    @cached_property
    def ramped_borders(self) -> set[str]:
        """Those with a ramp of their own, or in a group that has one."""
        groups = (group.borders for group in self.border_groups.values() if group.has_ramp)
        return {name for name, border in self.borders.items() if border.has_ramp}.union(*groups)

    @cached_property
    def held_borders(self) -> set[str]:
        """Those that a ramp or group of their own may keep from following a price spread."""
        return self.ramped_borders.union(*(group.borders for group in self.border_groups.values()))

    def zone_of_hub(self, hub: str) -> str:
        return self.areas[self.hubs[hub].area].zone

    def ccp_pair(self, line: HubLine) -> tuple[str, str] | None:
        """The sending and the receiving CCP, if the line adds exposure."""
        sender, receiver = self.hubs[line.from_hub].ccp, self.hubs[line.to_hub].ccp
        return (sender, receiver) if sender and receiver and sender != receiver else None


def network_on(topology: Topology, day: date) -> Network:
    """The network of a topology that has passed `topology_faults`."""
    dated = topology.on(day)
    if not dated.zones:
        raise Refusal([Fault(message=f"the topology has no zone that is valid on {day}; see its valid_from dates")])
    network = _decoupled(with_defaults(dated, day), dated.decouplings)
    return replace(network, hub_lines=_hub_lines(network, dated.hub_lines))


def with_defaults(dated: Topology, day: date) -> Network:
    """Adds the sole areas, hubs and area borders that a file need not list. No hub lines or decouplings yet."""
    divided = {area.zone for area in dated.areas}
    sole_areas = [
        Area(name=z.name, zone=z.name, eic=z.eic, virtual=z.virtual) for z in dated.zones if z.name not in divided
    ]
    areas = _by_name([*dated.areas, *sole_areas])
    areas_of = _grouped((area.zone, name) for name, area in areas.items())
    split = {line.border for line in dated.area_borders}
    sole_lines = [
        AreaBorder(
            name=border.name,
            from_area=areas_of[border.from_zone][0],
            to_area=areas_of[border.to_zone][0],
            border=border.name,
            thermal_capacity_mw=1.0,
        )
        for border in dated.borders
        if border.name not in split
        and len(areas_of.get(border.from_zone, ())) == len(areas_of.get(border.to_zone, ())) == 1
    ]
    return Network(
        settings=_settings(dated.settings, day),
        zones=_by_name(dated.zones),
        areas=areas,
        hubs=_with_sole_hubs(dated.hubs, areas),
        borders=_by_name(dated.borders),
        border_groups=_by_name(dated.border_groups),
        area_borders=_by_name([*dated.area_borders, *sole_lines]),
    )


def connected(nodes: Iterable[str], links: Iterable[tuple[str, str]]) -> list[list[str]]:
    """The groups of nodes that the links join, sorted."""
    import networkx as nx  # slow to import, and many commands never come here

    graph = nx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_edges_from(links)
    return sorted(sorted(members) for members in nx.connected_components(graph))


def crossings(network: Network, line: HubLine) -> list[str | None]:
    """The area borders that a listed hub line runs over; None stands for the inside of an area."""
    ends = {network.hubs[line.from_hub].area, network.hubs[line.to_hub].area}
    between = [name for name, border in network.area_borders.items() if {border.from_area, border.to_area} == ends]
    places: list[str | None] = [None] if len(ends) == 1 else [*between]
    return [place for place in places if line.area_border in (None, place)]


def _settings(entries: Iterable[Settings], day: date) -> Settings:
    undated_first = sorted(entries, key=lambda entry: bool(entry.valid_from or entry.valid_to))
    values = {}
    for entry in [*(change for change in PRICE_LIMIT_CHANGES if change.valid_on(day)), *undated_first]:
        values.update(entry.model_dump(exclude_unset=True, exclude={"valid_from", "valid_to"}))
    return Settings(**values)


def _with_sole_hubs(hubs: Iterable[Hub], areas: dict[str, Area]) -> dict[str, Hub]:
    listed = list(hubs)
    served = {hub.area for hub in listed}
    sole = [Hub(name=n, area=n, nemo=n, virtual=area.virtual) for n, area in areas.items() if n not in served]
    return _by_name([*listed, *sole])


def _decoupled(network: Network, decouplings: tuple[Decoupling, ...]) -> Network:
    zones_out = {zone for entry in decouplings if not entry.nemo for zone in entry.zones}
    if any(entry.all for entry in decouplings):
        zones_out = set(network.zones)
    named = {border for entry in decouplings for border in entry.borders}
    borders_out = {n: b for n, b in network.borders.items() if n in named or {b.from_zone, b.to_zone} & zones_out}
    areas = {name: area for name, area in network.areas.items() if area.zone not in zones_out}
    lines_out = {n: b for n, b in network.area_borders.items() if b.border in borders_out or b.from_area not in areas}

    def coupled(hub: Hub) -> bool:
        zone = network.zone_of_hub(hub.name)
        return hub.area in areas and not any(e.nemo == hub.nemo and zone in (e.zones or [zone]) for e in decouplings)

    groups = [
        group.model_copy(update={"borders": tuple(name for name in group.borders if name not in borders_out)})
        for group in network.border_groups.values()
    ]
    return Network(
        settings=network.settings,
        zones={name: zone for name, zone in network.zones.items() if name not in zones_out},
        areas=areas,
        hubs=_with_sole_hubs(filter(coupled, network.hubs.values()), areas),
        borders={name: border for name, border in network.borders.items() if name not in borders_out},
        border_groups=_by_name(group for group in groups if group.borders),
        area_borders={name: line for name, line in network.area_borders.items() if name not in lines_out},
        decouplings=decouplings,
        decoupled_zones={name: zone for name, zone in network.zones.items() if name in zones_out},
        decoupled_areas={name: area for name, area in network.areas.items() if name not in areas},
        decoupled_borders=borders_out,
        decoupled_area_borders=lines_out,
        decoupled_hubs=frozenset(name for name, hub in network.hubs.items() if not coupled(hub)),
        decoupled_groups=frozenset(group.name for group in groups if not group.borders),
    )


def _hub_lines(network: Network, listed: Iterable[HubLine]) -> tuple[HubLine, ...]:
    lines = []
    for line in listed:
        if line.from_hub in network.hubs and line.to_hub in network.hubs:
            lines += [
                line.model_copy(update={"from_hub": start, "to_hub": end, "area_border": place, "one_way": True})
                for place, (start, end) in product(crossings(network, line), line.ways)
            ]
    restricted_borders = {line.area_border for line in lines}
    restricted_areas = {network.hubs[line.from_hub].area for line in lines if line.area_border is None}
    for area, hubs in network.hubs_of.items():
        if area not in restricted_areas:
            lines += [HubLine(from_hub=start, to_hub=end, one_way=True) for start, end in permutations(hubs, 2)]
    for name, border in network.area_borders.items():
        if name not in restricted_borders:
            for pair in product(network.hubs_of[border.from_area], network.hubs_of[border.to_area]):
                lines += [HubLine(from_hub=a, to_hub=b, area_border=name, one_way=True) for a, b in (pair, pair[::-1])]
    return tuple(sorted(lines, key=lambda line: (line.area_border or "", line.from_hub, line.to_hub)))


def _by_name(entries: Iterable[Named]) -> dict[str, Named]:
    return {entry.name: entry for entry in sorted(entries, key=lambda entry: entry.name)}


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for key, member in pairs:
        groups[key].append(member)
    return dict(sorted(groups.items()))
