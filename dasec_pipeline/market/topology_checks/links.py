"""What the borders, groups and hub lines of one date must meet."""

from collections import Counter
from collections.abc import Iterable
from datetime import date

from dasec_pipeline.market.network import Network, connected, crossings, network_on
from dasec_pipeline.market.topology import AreaBorder, BorderGroup, HubLine, Topology

Finding = tuple[str, str]  # the element, and what is wrong with it
_COSTS = ("linear_cost", "quadratic_cost")


def link_findings(dated: Topology, network: Network, day: date) -> Iterable[Finding]:
    yield from _borders(dated, network)
    for group in dated.border_groups:
        yield from ((f"border group {group.name}", message) for message in _group(group, network))
    for line in dated.area_borders:
        yield from ((f"area border {line.name}", message) for message in _area_border(line, network))
    yield from _unconnected_areas(dated, network)
    if dated.hub_lines:
        yield from _hub_lines(dated, network)
        yield from _unconnected_hubs(dated, network, day)


def _ends(word: str, start: str, end: str, known: Iterable[str]) -> list[str]:
    faults = [f"unknown {word} {name!r}" for name in {start, end}.difference(known)]
    return [f"from and to are the same {word}"] if start == end and not faults else faults


def _borders(dated: Topology, network: Network) -> Iterable[Finding]:
    listed = {line.name for line in dated.area_borders}
    for border in dated.borders:
        element = f"border {border.name}"
        lines = [line for line in dated.area_borders if line.border == border.name]
        if faults := _ends("zone", border.from_zone, border.to_zone, network.zones):
            yield from ((element, message) for message in faults)
        elif border.name not in network.area_borders_of:
            yield element, "it touches a zone of several areas, so it needs [[area_borders]] that name it as border"
        elif not lines and border.name in listed:
            yield f"area border {border.name}", f"the name is taken by the sole area border of {element}"
        if border.require_given_exchange and not border.use_given_exchange:
            yield element, "require_given_exchange = true asks for an exchange that use_given_exchange = false ignores"
        for key in _COSTS:
            stated = {line.name: getattr(line, key) for line in lines if getattr(line, key) is not None}
            if len(set(stated.values())) > 1:
                values = ", ".join(f"{name} has {value:g}" for name, value in sorted(stated.items()))
                yield element, f"its area borders must have equal coefficients (Art. 7(4)), but for {key} {values}"


def _group(group: BorderGroup, network: Network) -> Iterable[str]:
    if group.name in network.borders:
        yield "a border has the same name, so capacity rows could mean either"
    unknown = [zone for zone in group.from_zones if zone not in network.zones]
    yield from (f"unknown zone {zone!r}" for zone in unknown)
    for name, count in Counter(group.borders).items():
        if count > 1:
            yield f"border {name} is listed twice"
        if not (border := network.borders.get(name)):
            yield f"unknown border {name!r}"
        elif not unknown and (border.from_zone in group.from_zones) == (border.to_zone in group.from_zones):
            yield f"just one end of border {name} must be among the zones in `from`"
    most_out, most_in = group.export_capacity_mw, group.import_capacity_mw
    if most_out is not None and most_in is not None and most_out + most_in < 0:
        yield f"export_capacity_mw = {most_out:g} and import_capacity_mw = {most_in:g} leave no exchange possible"


def _area_border(line: AreaBorder, network: Network) -> Iterable[str]:
    yield from (faults := _ends("area", line.from_area, line.to_area, network.areas))
    border = network.borders.get(line.border or "")
    if line.border and not border:
        yield f"unknown border {line.border!r}"
    zones = set() if faults else {network.areas[area].zone for area in (line.from_area, line.to_area)}
    if len(zones) == 1:
        yield from (
            f"{key} is missing; a border inside a zone needs it" for key in _COSTS if getattr(line, key) is None
        )
        for key in ("border", "thermal_capacity_mw"):
            if getattr(line, key) is not None:
                yield f"{key} does not apply, as both areas are in one zone"
    elif zones or line.border:
        for key in ("border", "thermal_capacity_mw"):
            if getattr(line, key) is None:
                yield f"{key} is missing; an area border between zones needs it"
        if border and zones and zones != {border.from_zone, border.to_zone}:
            yield f"it joins zones {' and '.join(sorted(zones))}, but border {border.name} does not"


def _unconnected_areas(dated: Topology, network: Network) -> Iterable[Finding]:
    links = [(line.from_area, line.to_area) for line in dated.area_borders]
    for zone, areas in network.areas_of.items():
        if len(areas) > 1 and len(parts := connected(areas, (ends for ends in links if set(ends) <= set(areas)))) > 1:
            yield f"zone {zone}", f"its areas are not connected: no area border joins {_apart(parts)}"


def _hub_lines(dated: Topology, network: Network) -> Iterable[Finding]:
    seen: set[tuple[str | None, ...]] = set()
    for line in dated.hub_lines:
        element = f"hub line {line.from_hub} to {line.to_hub}"
        if faults := _hub_line(line, network):
            yield from ((element, message) for message in faults)
            continue
        own = {(place, *way) for place in crossings(network, line) for way in line.ways}
        if own & seen:
            yield element, "duplicate line; one runs both ways unless one_way = true"
        seen |= own


def _hub_line(line: HubLine, network: Network) -> list[str]:
    faults = _ends("hub", line.from_hub, line.to_hub, network.hubs)
    if line.area_border and line.area_border not in network.area_borders:
        faults.append(f"unknown area border {line.area_border!r}")
    if not faults and not crossings(network, line):
        named = f"area border {line.area_border} does not join" if line.area_border else "no area border joins"
        faults.append(f"{named} the areas of these hubs")
    return faults


def _unconnected_hubs(dated: Topology, network: Network, day: date) -> Iterable[Finding]:
    sound = {
        "decouplings": (),
        "hubs": tuple(hub for hub in dated.hubs if hub.area in network.areas),
        "area_borders": tuple(b for b in dated.area_borders if {b.from_area, b.to_area} <= set(network.areas)),
        "hub_lines": tuple(line for line in dated.hub_lines if not _hub_line(line, network)),
    }
    whole = network_on(dated.model_copy(update=sound), day)
    parts = connected(whole.hubs, ((line.from_hub, line.to_hub) for line in whole.hub_lines))
    for area, hubs in whole.hubs_of.items():
        if len(own := [shared for part in parts if (shared := [hub for hub in hubs if hub in part])]) > 1:
            yield f"area {area}", f"its hubs are not connected: no hub lines join {_apart(own)}"


def _apart(parts: list[list[str]]) -> str:
    return " to ".join(f"({', '.join(part)})" for part in parts)
