"""How two topologies differ in meaning. Order, comments, spelt-out defaults and how dates are cut do not count."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import TypeAlias

from dasec_pipeline.market.network import Network, network_on
from dasec_pipeline.market.topology import Border, Entry, Ramped, Topology

Facts: TypeAlias = dict[str, dict[str, object]]  # by element and key
Difference: TypeAlias = tuple[str, str, object, object]  # element, key, and its value in each topology

PRESENT = "present"
_NAMED = ("zones", "areas", "hubs", "borders", "border_groups", "area_borders")
_NOT_FACTS = {"name", "valid_from", "valid_to", "ramp_mw", "ramp_forward_mw", "ramp_backward_mw"}
_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Change:
    element: str
    key: str  # `PRESENT` where only one topology has the element
    before: object
    after: object
    valid_from: date | None  # None: since the first day of either topology
    valid_to: date | None


def topology_changes(one: Topology, other: Topology) -> list[Change]:
    entries = [entry for topology in (one, other) for table in topology.tables().values() for entry in table]
    starts = {date.min, *(entry.valid_from for entry in entries if entry.valid_from)}
    starts |= {entry.valid_to + _DAY for entry in entries if entry.valid_to and entry.valid_to < date.max}
    firsts = sorted(starts)
    lasts = [*(first - _DAY for first in firsts[1:]), date.max]
    periods = [(a, b) for a, b in zip(firsts, lasts, strict=True) if one.on(a).zones or other.on(a).zones]
    spans: dict[Difference, list[tuple[date, date]]] = defaultdict(list)
    for first, last in periods:
        for difference in _differences(one, other, first):
            earlier = spans[difference]
            earlier.append((earlier.pop()[0] if earlier and earlier[-1][1] + _DAY == first else first, last))
    changes = [
        Change(*difference, None if first == periods[0][0] else first, None if last == periods[-1][1] else last)
        for difference, when in spans.items()
        for first, last in when
    ]
    return sorted(changes, key=lambda change: (change.element, change.key, change.valid_from or date.min))


def _differences(one: Topology, other: Topology, day: date) -> Iterator[Difference]:
    if not (one.on(day).zones and other.on(day).zones):
        yield "the whole topology", PRESENT, bool(one.on(day).zones), bool(other.on(day).zones)
        return
    wholes = [network_on(topology.model_copy(update={"decouplings": ()}), day) for topology in (one, other)]
    # What a file need not list follows from what it does list, and would only repeat each change.
    listed = {_label(table, e.name) for t in (one, other) for table in _NAMED for e in getattr(t.on(day), table)}
    before, after = (
        _facts(whole, network_on(topology, day), listed) | _hub_lines(whole, wholes)
        for whole, topology in zip(wholes, (one, other), strict=True)
    )
    for element in before.keys() | after.keys():
        if element not in before or element not in after:
            yield element, PRESENT, element in before, element in after
            continue
        for key in before[element].keys() | after[element].keys():
            if before[element].get(key) != after[element].get(key):
                yield element, key, before[element].get(key), after[element].get(key)


def _label(table: str, name: str) -> str:
    return f"{table.removesuffix('s').replace('_', ' ')} {name}"


def _facts(whole: Network, coupled: Network, listed: set[str]) -> Facts:
    facts = {"settings": _keys(whole.settings)}
    for table in _NAMED:
        for name, entry in getattr(whole, table).items():
            if (element := _label(table, name)) in listed:
                facts[element] = _keys(entry)
                if table in ("zones", "borders", "hubs"):
                    facts[element]["decoupled"] = name not in getattr(coupled, table)
                if isinstance(entry, Ramped):
                    facts[element] |= _ramps(entry)
    for name, line in whole.area_borders.items():
        if line.border and (keys := facts.get(_label("area_borders", name))):
            total = sum(whole.area_borders[n].thermal_capacity_mw or 0.0 for n in whole.area_borders_of[line.border])
            keys["share"] = round((line.thermal_capacity_mw or 0.0) / total, 6)
            del keys["thermal_capacity_mw"]  # a weight, so only its share has a meaning
    return facts


def _keys(entry: Entry) -> dict[str, object]:
    keys = entry.model_dump(by_alias=True, exclude=_NOT_FACTS)
    if "to" in keys:  # a line may point either way
        keys["between"] = (keys.pop("from"), keys.pop("to"))
    return {key: tuple(sorted(value)) if isinstance(value, tuple) else value for key, value in keys.items()}


def _ramps(entry: Ramped) -> dict[str, object]:
    ways = (f"to {entry.to_zone}", f"to {entry.from_zone}") if isinstance(entry, Border) else ("export", "import")
    return {f"ramp_mw ({way})": mw for way, mw in zip(ways, entry.ramps_mw, strict=True)}


def _hub_lines(network: Network, both: list[Network]) -> Facts:
    """Those that either topology could have; the others come and go with a hub or an area border."""
    return {
        f"hub line {line.from_hub} > {line.to_hub}" + (f" on {line.area_border}" if line.area_border else ""): {
            "linear_cost": line.linear_cost,
            "quadratic_cost": line.quadratic_cost,
        }
        for line in network.hub_lines
        if all(
            {line.from_hub, line.to_hub} <= n.hubs.keys() and line.area_border in (None, *n.area_borders) for n in both
        )
    }
