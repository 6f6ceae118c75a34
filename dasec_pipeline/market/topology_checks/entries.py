"""What a topology's entries must meet together, on every date."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from itertools import combinations

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.network import Network, with_defaults
from dasec_pipeline.market.topology import Decoupling, Entry, Node, Topology
from dasec_pipeline.market.topology_checks.links import Finding, link_findings


def topology_faults(topology: Topology, file: str = "") -> list[Fault]:
    """All faults, sorted. One that holds only on some dates names them."""
    found = [
        (label(table, entry.model_dump(by_alias=True), place), "valid_from is after valid_to")
        for table, entries in topology.tables().items()
        for place, entry in enumerate(entries)
        if (entry.valid_from or date.min) > (entry.valid_to or date.max)
    ]
    if not topology.zones:
        found.append(("", "there is no [[zones]] entry"))
    periods = [period for period in _periods(topology) if topology.on(period[0]).zones]
    when: dict[Finding, list[tuple[date, date]]] = defaultdict(list)
    for first, last in periods:
        for finding in set(_findings(topology.on(first), first)):
            when[finding].append((first, last))
    found += [(element, text + (_dates(at) if at != periods else "")) for (element, text), at in when.items()]
    return sorted({Fault(file=file, element=element, message=message) for element, message in found})


def label(table: str, entry: Mapping[str, object], place: int) -> str:
    """How a fault names an entry: by its name or, if it has none, by its place in its table."""
    word = table if table == "settings" else table.removesuffix("s").replace("_", " ")
    name = entry.get("name")
    return f"{word} {name}" if isinstance(name, str) and name else f"{word} entry {place + 1}"


def _periods(topology: Topology) -> list[tuple[date, date]]:
    entries: list[Entry] = [entry for table in topology.tables().values() for entry in table]
    starts = {date.min, *(entry.valid_from for entry in entries if entry.valid_from)}
    starts |= {entry.valid_to + timedelta(days=1) for entry in entries if entry.valid_to and entry.valid_to < date.max}
    firsts = sorted(starts)
    return list(zip(firsts, [*(first - timedelta(days=1) for first in firsts[1:]), date.max], strict=True))


def _dates(periods: list[tuple[date, date]]) -> str:
    merged = [periods[0]]
    for first, last in periods[1:]:
        if first - timedelta(days=1) == merged[-1][1]:
            first = merged.pop()[0]
        merged.append((first, last))
    spans = [
        " ".join([f"from {first}"] * (first > date.min) + [f"until {last}"] * (last < date.max))
        for first, last in merged
    ]
    return f" ({' and '.join(spans)})"


def _findings(dated: Topology, day: date) -> Iterable[Finding]:
    network = with_defaults(dated, day)
    yield from _duplicates(dated)
    yield from _settings(dated, network)
    yield from _nodes(dated, network)
    yield from _ccps(dated)
    yield from link_findings(dated, network, day)
    for decoupling in dated.decouplings:
        element = f"decoupling from {decoupling.valid_from}"
        yield from ((element, message) for message in _decoupling(decoupling, network))


def _duplicates(dated: Topology) -> Iterable[Finding]:
    for table in ("zones", "areas", "hubs", "borders", "border_groups", "area_borders"):
        for name, count in Counter(entry.name for entry in getattr(dated, table)).items():
            if count > 1:
                yield label(table, {"name": name}, 0), "duplicate name; it may recur only with other dates"


def _settings(dated: Topology, network: Network) -> Iterable[Finding]:
    for one, other in combinations(dated.settings, 2):
        # A dated entry overrides an undated one; between two of a kind nothing decides.
        if bool(one.valid_from or one.valid_to) == bool(other.valid_from or other.valid_to):
            for key in (one.model_fields_set & other.model_fields_set) - {"valid_from", "valid_to"}:
                if getattr(one, key) != getattr(other, key):
                    yield "settings", f"{key} is set to both {getattr(one, key)} and {getattr(other, key)}"
    if network.settings.min_price_eur_per_mwh >= network.settings.max_price_eur_per_mwh:
        yield "settings", "min_price_eur_per_mwh is not below max_price_eur_per_mwh"


def _nodes(dated: Topology, network: Network) -> Iterable[Finding]:
    divided, nemos_out = {area.zone for area in dated.areas}, {entry.nemo for entry in dated.decouplings}
    # An area whose hubs are all decoupled gets a sole hub, like one that lists none.
    served = {hub.area for hub in dated.hubs if hub.nemo not in nemos_out or hub.name == hub.area}
    for area in dated.areas:
        if area.zone not in network.zones:
            yield f"area {area.name}", f"unknown zone {area.zone!r}"
        if area.name in network.zones and area.name not in divided:
            yield f"area {area.name}", f"the name is taken by the sole area of zone {area.name}"
    for hub in dated.hubs:
        if hub.area not in network.areas:
            yield f"hub {hub.name}", f"unknown area {hub.area!r}"
        if hub.name in network.areas and hub.name not in served:
            yield f"hub {hub.name}", f"the name is taken by the sole hub of area {hub.name}"
    yield from _codes("zone", network.zones, dated.zones)
    yield from _codes("area", network.areas, dated.areas)
    yield from _codes("hub", network.hubs, dated.hubs)


def _codes(level: str, nodes: Mapping[str, Node], listed: Iterable[Node]) -> Iterable[Finding]:
    """Readers match aliases and EIC codes in any letter case, so each must lead to one node."""
    owners = defaultdict(set)
    for name, node in nodes.items():
        for code in filter(None, (name, node.eic, *node.aliases)):
            owners[code.strip().casefold()].add(name)
    for node in listed:
        for code in filter(None, (node.eic, *node.aliases)):
            if others := sorted(owners[code.strip().casefold()] - {node.name}):
                word = "EIC code" if code == node.eic else "alias"
                yield f"{level} {node.name}", f"the {word} {code!r} also stands for {level} {', '.join(others)}"


def _ccps(dated: Topology) -> Iterable[Finding]:
    """No table declares the CCPs, so a slip in one hub would quietly add a party to the exposures."""
    spellings = defaultdict(set)
    for hub in dated.hubs:
        if hub.ccp:
            spellings[hub.nemo, "".join(hub.ccp.casefold().split())].add(hub.ccp)
    for (nemo, _), names in spellings.items():
        if len(names) > 1:
            yield f"nemo {nemo}", f"its hubs spell their CCP {' and '.join(map(repr, sorted(names)))}; choose one"


def _decoupling(entry: Decoupling, network: Network) -> Iterable[str]:
    names_some = bool(entry.borders or entry.zones or entry.nemo)
    if entry.all and names_some:
        yield "all = true leaves no borders, zones or nemo to name"
    if not (entry.all or names_some):
        yield "it names no borders, zones or nemo, and does not say all = true"
    yield from (f"unknown border {name!r}" for name in entry.borders if name not in network.borders)
    yield from (f"unknown zone {name!r}" for name in entry.zones if name not in network.zones)
    if entry.nemo:
        areas = [network.areas.get(hub.area) for hub in network.hubs.values() if hub.nemo == entry.nemo]
        served = {area.zone for area in areas if area}
        if areas:
            strays = (set(entry.zones) & set(network.zones)) - served
            yield from (f"{entry.nemo} has no hub in zone {zone}" for zone in strays)
        else:
            yield f"unknown nemo {entry.nemo!r}"
