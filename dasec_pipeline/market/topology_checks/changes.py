"""How two topologies differ in meaning. Order, comments, spelt-out defaults and how dates are cut do not count."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple, TypeAlias

from dasec_pipeline.market.network import Network, network_on
from dasec_pipeline.market.topology import Border, Entry, HubLine, Ramped, Topology

PRESENT, DECOUPLED = "present", "decoupled"
_NAMED = ("zones", "areas", "hubs", "borders", "border_groups", "area_borders")
_NOT_FACTS = {"name", "valid_from", "valid_to", "ramp_mw", "ramp_forward_mw", "ramp_backward_mw"}
_DAY = timedelta(days=1)


class ComparedElement(NamedTuple):
    label: str
    names: tuple[str, ...] = ()  # what it concerns; nothing for the whole network


Facts: TypeAlias = dict[ComparedElement, dict[str, object]]


class Difference(NamedTuple):
    element: ComparedElement
    key: str
    before: object
    after: object

    def __str__(self) -> str:
        return str(TopologyChange(self.element.label, self.key, self.before, self.after, None, None))


@dataclass(frozen=True)
class TopologyChange:
    element: str
    key: str  # `PRESENT` where only one topology has the element
    before: object
    after: object
    valid_from: date | None  # None: since the first day of either topology
    valid_to: date | None

    def __str__(self) -> str:
        before, after = (
            "none" if v is None else json.dumps(v, default=str, ensure_ascii=False) for v in (self.before, self.after)
        )
        what = ("added" if self.after else "removed") if self.key == PRESENT else f"{self.key} {before} -> {after}"
        dates = " ".join(f"{word} {day}" for word, day in (("from", self.valid_from), ("until", self.valid_to)) if day)
        return f"{self.element}: {what}" + (f" ({dates})" if dates else "")


def topology_changes(one: Topology, other: Topology) -> list[TopologyChange]:
    entries = [entry for topology in (one, other) for table in topology.tables().values() for entry in table]
    starts = {date.min, *(entry.valid_from for entry in entries if entry.valid_from)}
    starts |= {entry.valid_to + _DAY for entry in entries if entry.valid_to and entry.valid_to < date.max}
    firsts = sorted(starts)
    lasts = [*(first - _DAY for first in firsts[1:]), date.max]
    periods = [(a, b) for a, b in zip(firsts, lasts, strict=True) if one.on(a).zones or other.on(a).zones]
    spans: dict[Difference, list[tuple[date, date]]] = defaultdict(list)
    for first, last in periods:
        for difference in differences(one, first, other, first):
            earlier = spans[difference]
            earlier.append((earlier.pop()[0] if earlier and earlier[-1][1] + _DAY == first else first, last))
    changes = [
        TopologyChange(
            element.label,
            key,
            before,
            after,
            None if first == periods[0][0] else first,
            None if last == periods[-1][1] else last,
        )
        for (element, key, before, after), when in spans.items()
        for first, last in when
    ]
    return sorted(changes, key=lambda change: (change.element, change.key, change.valid_from or date.min))


def differences(one: Topology, day: date, other: Topology, other_day: date) -> list[Difference]:
    """Between two days' networks."""
    sides, dated = ((one, day), (other, other_day)), (one.on(day), other.on(other_day))
    if not all(topology.zones for topology in dated):
        return [
            Difference(ComparedElement("the whole topology"), PRESENT, *(bool(topology.zones) for topology in dated))
        ]
    wholes = [network_on(topology.model_copy(update={"decouplings": ()}), on) for topology, on in sides]
    # What a file need not list follows from what it does list, and would only repeat each change.
    listed = {
        _element(table, entry.name) for topology in dated for table in _NAMED for entry in getattr(topology, table)
    }
    before, after = (
        _facts(whole, network_on(*side), listed) | _hub_lines(whole, wholes)
        for whole, side in zip(wholes, sides, strict=True)
    )
    return list(_between(before, after))


def _between(before: Facts, after: Facts) -> Iterator[Difference]:
    for element in sorted(before.keys() | after.keys()):
        if element not in before or element not in after:
            yield Difference(element, PRESENT, element in before, element in after)
            continue
        for key in sorted(before[element].keys() | after[element].keys()):
            if before[element].get(key) != after[element].get(key):
                yield Difference(element, key, before[element].get(key), after[element].get(key))


def _element(table: str, name: str) -> ComparedElement:
    return ComparedElement(f"{table.removesuffix('s').replace('_', ' ')} {name}", (name,))


def _facts(whole: Network, coupled: Network, listed: set[ComparedElement]) -> Facts:
    facts = {ComparedElement("settings"): _keys(whole.settings)}
    for table in _NAMED:
        for name, entry in getattr(whole, table).items():
            if (element := _element(table, name)) in listed:
                facts[element] = _keys(entry)
                if table in ("zones", "borders", "hubs"):
                    facts[element][DECOUPLED] = name not in getattr(coupled, table)
                if isinstance(entry, Ramped):
                    facts[element] |= _ramps(entry)
    for name, line in whole.area_borders.items():
        if line.border and (keys := facts.get(_element("area_borders", name))):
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


def _hub_line(line: HubLine) -> ComparedElement:
    across = f" on {line.area_border}" if line.area_border else ""
    return ComparedElement(f"hub line {line.from_hub} > {line.to_hub}{across}", (line.from_hub, line.to_hub))


def _hub_lines(network: Network, both: list[Network]) -> Facts:
    """Those that either topology could have; the others come and go with a hub or an area border."""
    return {
        _hub_line(line): {
            "linear_cost": line.linear_cost,
            "quadratic_cost": line.quadratic_cost,
        }
        for line in network.hub_lines
        if all(
            {line.from_hub, line.to_hub} <= n.hubs.keys() and line.area_border in (None, *n.area_borders) for n in both
        )
    }
