"""Which zone, border, hub or pair of CCPs a written name stands for."""

from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from itertools import product
from typing import Literal, NamedTuple

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.topology import Node

SEPARATORS = ("-", ">", "->", ":", "/", ",", " ", " - ", " > ", "|")
_SUGGESTIONS = 5


class ExplainedElement(NamedTuple):
    kind: Literal["zone", "zone border", "area border", "hub", "CCP pair"]
    name: str
    ccps: tuple[str, str] = ("", "")  # of a pair, in the order of the exposures table


def named(network: Network, written: str) -> list[ExplainedElement]:
    """Every element of exactly that name, else every one that may be spelled so, such as parallel borders."""
    spellings, wanted = dict(_spellings(network)), written.strip().casefold()
    found = [element for element in spellings if element.name == written]
    if found := found or [element for element, names in spellings.items() if wanted in map(str.casefold, names)]:
        return found

    def likeness(name: str) -> float:
        return SequenceMatcher(None, wanted, name.casefold()).ratio() + (wanted in name.casefold())

    nearest = sorted(spellings, key=lambda element: -max(map(likeness, spellings[element][:3])))[:_SUGGESTIONS]
    advice = f"; the nearest names are {', '.join(element.name for element in nearest)}" if nearest else ""
    raise Refusal([Fault(element=written, message=f"no such zone, border, hub or pair of CCPs that day{advice}")])


def _spellings(network: Network) -> Iterator[tuple[ExplainedElement, list[str]]]:
    zones, areas = network.zones | network.decoupled_zones, network.areas | network.decoupled_areas
    for name, zone in zones.items():
        yield ExplainedElement("zone", name), [name, *zone.aliases]
    for name, border in (network.borders | network.decoupled_borders).items():
        yield ExplainedElement("zone border", name), [name, *_joined(border.from_zone, border.to_zone, zones)]
    for name, line in (network.area_borders | network.decoupled_area_borders).items():
        if name != line.border or len(network.area_borders_of.get(name, ())) > 1:  # else it is its zone border
            yield ExplainedElement("area border", name), [name, *_joined(line.from_area, line.to_area, areas)]
    for name, hub in network.hubs.items():
        if name not in zones or hub.ccp or network.hubs_of[hub.area] != [name]:  # else it is its zone
            yield ExplainedElement("hub", name), [name, *hub.aliases]
    for name in sorted(network.decoupled_hubs - network.hubs.keys() - zones.keys()):
        yield ExplainedElement("hub", name), [name]
    for one, other in sorted({(min(pair), max(pair)) for pair in map(network.ccp_pair, network.hub_lines) if pair}):
        yield ExplainedElement("CCP pair", f"{one}:{other}", (one, other)), [f"{one}:{other}", *_joined(one, other, {})]


def _joined(one: str, other: str, nodes: Mapping[str, Node]) -> list[str]:
    pairs = product(*([name, *(nodes[name].aliases if name in nodes else ())] for name in (one, other)))
    return [mark.join(ends) for pair in pairs for mark in SEPARATORS for ends in (pair, pair[::-1])]
