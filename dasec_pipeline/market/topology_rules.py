"""What must hold between a topology's entries, on every date."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, timedelta

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.network import Network, connected, crossings, with_defaults
from dasec_pipeline.market.topology import Topology

Finding = tuple[str, str]  # element and message


def topology_faults(topology: Topology, file: str, unreadable: Iterable[str] = ()) -> list[Fault]:
    """`unreadable` names entries left out for faults of their own; referring to them is no further fault."""
    entries = [entry for table in topology.tables().values() for entry in table]
    starts = {entry.valid_from for entry in entries if entry.valid_from}
    starts |= {
        entry.valid_to + timedelta(days=1)
        for entry in entries
        if (entry.valid_to or date.max) < date.max and entry.valid_to
    }
    first_day: dict[Finding, date] = {}
    for day in sorted({date.min, *starts}):
        dated = topology.on(day)
        if dated.zones:
            for finding in _findings(dated, with_defaults(dated, day), set(unreadable)):
                first_day.setdefault(finding, day)
    for entry in entries:
        if (entry.valid_from or date.min) > (entry.valid_to or date.max):
            first_day[getattr(entry, "name", ""), f"valid_from {entry.valid_from} is after valid_to"] = date.min
    return [
        Fault(file=file, element=element, message=message if day == date.min else f"{message} (from {day})")
        for (element, message), day in first_day.items()
    ]


def _findings(dated: Topology, network: Network, unreadable: set[str]) -> Iterator[Finding]:
    yield from _duplicates(dated, network)
    for element, kind, name, known in _references(dated, network):
        if name not in known and name not in unreadable:
            yield element, f"unknown {kind} {name!r}"
    yield from _borders(network)
    yield from _area_borders(network)
    yield from _hub_lines(dated, network)
    if not unreadable:
        yield from _unconnected(network)
    for entry in dated.decouplings:
        if not (entry.borders or entry.zones or entry.nemo):
            yield "decouplings", "names no borders, zones or nemo"


def _duplicates(dated: Topology, network: Network) -> Iterator[Finding]:
    divided, served = {area.zone for area in dated.areas}, {hub.area for hub in dated.hubs}
    split = {line.border for line in dated.area_borders}
    names = {
        "zone": [zone.name for zone in dated.zones],
        "area": [*(area.name for area in dated.areas), *(set(network.zones) - divided)],
        "hub": [*(hub.name for hub in dated.hubs), *(set(network.areas) - served)],
        "border or group": [*(b.name for b in dated.borders), *(group.name for group in dated.border_groups)],
        "area border": [*(line.name for line in dated.area_borders), *(set(network.borders) - split)],
        "zone alias or EIC code": [
            label for z in network.zones.values() for label in {z.name, *z.aliases, *filter(None, [z.eic])}
        ],
    }
    for kind, listed in names.items():
        yield from ((name, f"duplicate {kind}") for name, count in Counter(listed).items() if count > 1)
    keys = Counter(
        (key, bool(entry.valid_from or entry.valid_to))
        for entry in dated.settings
        for key in entry.model_fields_set - {"valid_from", "valid_to"}
    )
    yield from (("settings", f"{key} is set twice") for (key, _), count in keys.items() if count > 1)


def _references(dated: Topology, network: Network) -> Iterator[tuple[str, str, str, Iterable[str]]]:
    zones, areas, borders = network.zones, network.areas, network.borders
    yield from ((area.name, "zone", area.zone, zones) for area in dated.areas)
    yield from ((hub.name, "area", hub.area, areas) for hub in dated.hubs)
    yield from ((b.name, "zone", end, zones) for b in dated.borders for end in (b.from_zone, b.to_zone))
    yield from ((b.name, "area", end, areas) for b in dated.area_borders for end in (b.from_area, b.to_area))
    yield from ((b.name, "border", b.border, borders) for b in dated.area_borders if b.border)
    for group in dated.border_groups:
        yield from ((group.name, "border", name, borders) for name in group.borders)
        yield from ((group.name, "zone", name, zones) for name in group.from_zones)
    yield from (("hub_lines", "hub", end, network.hubs) for h in dated.hub_lines for end in (h.from_hub, h.to_hub))
    for entry in dated.decouplings:
        yield from (("decouplings", "border", name, borders) for name in entry.borders)
        yield from (("decouplings", "zone", name, zones) for name in entry.zones)
        if entry.nemo:
            yield "decouplings", "NEMO", entry.nemo, {hub.nemo for hub in dated.hubs}


def _borders(network: Network) -> Iterator[Finding]:
    yield from ((b.name, "joins a zone to itself") for b in network.borders.values() if b.from_zone == b.to_zone)
    for group in network.border_groups.values():
        if len(set(group.borders)) < len(group.borders):
            yield group.name, "lists a border twice"
        for border in filter(None, map(network.borders.get, group.borders)):
            if (border.from_zone in group.from_zones) == (border.to_zone in group.from_zones):
                yield group.name, f"exactly one end of {border.name} must be in the group's `from`"


def _area_borders(network: Network) -> Iterator[Finding]:
    for name, line in network.area_borders.items():
        if line.from_area not in network.areas or line.to_area not in network.areas:
            continue
        zones = {network.areas[line.from_area].zone, network.areas[line.to_area].zone}
        if line.from_area == line.to_area:
            yield name, "joins an area to itself"
        elif len(zones) == 1:
            if line.border:
                yield name, "lies inside one zone, so it takes no `border`"
            if line.linear_cost is None or line.quadratic_cost is None:
                yield name, "lies inside one zone, so it needs linear_cost and quadratic_cost"
        else:
            border = network.borders.get(line.border or "")
            if not line.border or (border and {border.from_zone, border.to_zone} != zones):
                yield name, f"needs the `border` that joins {' and '.join(sorted(zones))}"
            if line.thermal_capacity_mw is None:
                yield name, "thermal_capacity_mw is missing"
    for border_name, names in network.area_borders_of.items():
        if len({(network.area_borders[n].linear_cost, network.area_borders[n].quadratic_cost) for n in names}) > 1:
            yield border_name, f"its area borders {', '.join(names)} have unequal cost coefficients (Art. 7(4))"


def _hub_lines(dated: Topology, network: Network) -> Iterator[Finding]:
    seen: Counter[tuple[str | None, str, str]] = Counter()
    for line in dated.hub_lines:
        if line.from_hub in network.hubs and line.to_hub in network.hubs:
            places, ends = crossings(network, line), (line.from_hub, line.to_hub)
            if not places or line.from_hub == line.to_hub:
                yield " > ".join(ends), "a hub line must join two hubs of one area, or across an area border"
            seen.update((place, *way) for place in places for way in [ends, ends[::-1]][: 1 if line.one_way else 2])
    yield from ((f"{start} > {end}", "duplicate hub line") for (_, start, end), count in seen.items() if count > 1)
    for area, hubs in network.hubs_of.items():
        inside = [(start, end) for place, start, end in seen if place is None and start in hubs]
        reached = {hub for _, *ends in seen for hub in ends}
        borders = {name for name, b in network.area_borders.items() if area in (b.from_area, b.to_area)}
        if inside and borders <= {place for place, _, _ in seen}:
            yield from ((hub, "this hub is not connected by any hub line") for hub in hubs if hub not in reached)


def _unconnected(network: Network) -> Iterator[Finding]:
    for name, border in network.borders.items():
        if name not in network.area_borders_of and {border.from_zone, border.to_zone} <= set(network.zones):
            yield name, "touches a zone of several areas, so it needs area_borders with thermal_capacity_mw"
    for zone, areas in network.areas_of.items():
        ends = ((line.from_area, line.to_area) for line in network.area_borders.values())
        parts = connected(areas, (link for link in ends if set(link) <= set(areas)))
        if len(parts) > 1:
            yield zone, f"its areas are not connected to each other: {' | '.join(map(', '.join, parts))}"
