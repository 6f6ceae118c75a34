"""The cautions that one party is told.

A finding's message is written for the operator, and may hold any name, figure or file. So none of it is passed on: a
party gets a fixed sentence for the finding's code, the names of its own elements, and the MTUs.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from dasec_pipeline.market.clock import in_words, mtu_starts
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.storage.outbox.party_sentences import sentence_for
from dasec_pipeline.storage.outbox.party_share import Share


def cautions_for(share: Share, findings: Iterable[Fault]) -> list[Fault]:
    """Those on its own elements, and those on the whole day. One for each code and each of these two kinds."""
    meanings = _meanings(share)
    alike: dict[tuple[str, bool], list[tuple[set[str], Fault]]] = defaultdict(list)
    for finding in (finding for finding in findings if finding.caution):
        own = {name for element in finding.elements for name in meanings.get(element, ())} & share.elements
        # What is no part of the network, such as a setting or a column's heading, may bear on anybody.
        whole_day = not finding.elements or any(element not in meanings for element in finding.elements)
        if own or whole_day:
            alike[finding.code, whole_day].append((set() if whole_day else own, finding))
    return [
        Fault(
            code=code,
            caution=True,
            message=sentence_for(code),
            elements=tuple(sorted({name for own, _ in found for name in own})),
            mtus=_mtus([finding for _, finding in found]),
        )
        for (code, _), found in sorted(alike.items())
    ]


def in_lines(cautions: Iterable[Fault], day: date, minutes: int) -> list[str]:
    lines = []
    for caution in cautions:
        when = _when(caution.mtus) if 0 < len(caution.mtus) < len(mtu_starts(day, minutes)) else ""
        subject = ", ".join(caution.elements) or ("All exchanges" if when else "The whole day")
        lines.append(f"{subject}: {caution.message}{when}")
    return list(dict.fromkeys(lines))


def _when(mtus: tuple[str, ...]) -> str:
    if len(mtus) == 1:
        return f"; this concerns the MTU at {in_words(mtus[0])}"
    return f"; this concerns {len(mtus)} MTUs, the first at {in_words(mtus[0])} and the last at {in_words(mtus[-1])}"


def _mtus(findings: list[Fault]) -> tuple[str, ...]:
    """None stands for all."""
    listed = all(finding.mtus for finding in findings)
    return tuple(sorted({mtu for finding in findings for mtu in finding.mtus})) if listed else ()


def _meanings(share: Share) -> dict[str, set[str]]:
    """The elements that a finding's word stands for: a name stands for itself, and `A > B` for the lines between."""
    network = share.network
    borders = network.borders | network.decoupled_borders
    lines = network.area_borders | network.decoupled_area_borders
    nodes = [*network.zones, *network.decoupled_zones, *network.areas, *network.decoupled_areas]
    hubs = [
        name for hub in (*share.listed_hubs, *network.hubs.values()) for name in (hub.name, hub.nemo, hub.ccp) if name
    ]
    meanings = defaultdict(set)
    for name in (*nodes, *hubs, *borders, *lines, *network.border_groups):
        meanings[name].add(name)
    ends = [(name, border.from_zone, border.to_zone) for name, border in borders.items()]
    for name, one, other in ends + [(name, line.from_area, line.to_area) for name, line in lines.items()]:
        meanings[f"{one} > {other}"].add(name)
        meanings[f"{other} > {one}"].add(name)
    return dict(meanings)
