"""All that the desk knows of one day. Reading it writes nothing."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

from dasec_pipeline.formats.topology_file import parse_topology, topology_content
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Node
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.owed import owed_days
from dasec_pipeline.storage.outbox.recipients import read_recipients, sending_rules
from dasec_pipeline.storage.outbox.withholding import release_time
from dasec_pipeline.storage.published.manifest import Manifest
from dasec_pipeline.storage.published.versions import read_manifest, versions_of
from dasec_pipeline.storage.record.day_record import DayRecord
from dasec_pipeline.storage.record.day_states import DayState, day_state
from dasec_pipeline.storage.record.events import Event
from dasec_pipeline.storage.record.record_file import read_record
from dasec_pipeline.validation.inputs.blocking.completeness import inheriting
from dasec_pipeline.validation.inputs.requirements import CAPACITIES, EXCHANGES, POSITIONS, PRICES

_QUANTITIES = {
    POSITIONS.name: "Net positions",
    PRICES.name: "Prices",
    EXCHANGES.name: "Given exchanges",
    CAPACITIES.name: "Capacities",
}


class Party(NamedTuple):
    name: str
    last_sent: Event | None

    @property
    def version(self) -> int | None:
        return self.last_sent.version if self.last_sent else None


class Gap(NamedTuple):
    """Series that are missing in the same way."""

    quantity: str
    first_mtu: str
    mtu_count: int  # 0 if it is not known
    elements: list[str]


@dataclass(frozen=True)
class Situation:
    day: date
    state: DayState
    record: DayRecord
    activity: str  # queued, running, or nothing
    manifests: dict[int, Manifest]  # of the versions that can be read
    parties: list[Party]
    sending_troubles: list[str]
    release_at: datetime | None
    home: Home

    @classmethod
    def of(cls, home: Home, day: date, activity: str = "") -> "Situation":
        record, (recipients, faults) = read_record(home, day), read_recipients(home, [])
        last_sent = {event.recipient: event for event in record.of_kind("sent")}
        names = dict.fromkeys([*(each.name for each in recipients), *(each.element for each in faults if each.element)])
        troubles = dict.fromkeys([*map(str, faults), *owed_days(home).get(day, "").splitlines()])
        parties = [Party(name, last_sent.get(name)) for name in names]
        state, release_at = day_state(home, day), _release_at(home, day)
        return cls(day, state, record, activity, _manifests(home, day), parties, list(troubles), release_at, home)

    @property
    def behind(self) -> list[Party]:
        """Those that lack the version in force."""
        return [party for party in self.parties if party.version != self.state.version]

    @property
    def has_input(self) -> bool:
        return bool(
            self.record.setback or self.state.version or (self.record.last_seen and self.record.last_seen.values)
        )

    @property
    def gaps(self) -> list[Gap]:
        stretches: dict[tuple[str, str], list[tuple[str, int]]] = defaultdict(list)  # by series
        counts = self.record.setback.mtu_counts if self.record.setback else ()
        for fault, count in zip_longest(self._findings, counts):
            for element in (fault.elements or [""]) if fault.missing else ():
                stretches[_QUANTITIES.get(fault.code, fault.message), element].append((fault.mtu, count or 0))
        alike: dict[tuple[str, str, int], list[str]] = defaultdict(list)
        for (quantity, element), found in sorted(stretches.items()):
            alike[quantity, min(found)[0], sum(count for _, count in set(found))] += filter(None, [element])
        return [Gap(*manner, elements) for manner, elements in alike.items()]

    @property
    def awaited(self) -> list[str]:
        """The nodes whose net positions the day needs. Which other series it needs depends on what comes."""
        try:
            return _nodes_with_positions(topology_content(self.home.topology_file), self.day)
        except Refusal:  # the desk names an invalid topology at its top
            return []

    @property
    def missing_count(self) -> int:
        return sum(len(gap.elements) for gap in self.gaps)

    @property
    def reasons(self) -> list[str]:
        """Why the latest input is not published, other than what is missing."""
        if self._findings and self.state.state != "damaged":
            return [str(fault) for fault in self._findings if not fault.missing]
        return self.state.reason.splitlines() if self.state.state != "degraded" else []

    @property
    def _findings(self) -> tuple[Fault, ...]:
        return self.record.setback.findings if self.record.setback else ()


@lru_cache(maxsize=2)  # the desk refreshes itself every few seconds
def _nodes_with_positions(topology: bytes, day: date) -> list[str]:
    network, names = network_on(parse_topology(topology, "topology.toml"), day), []
    levels: dict[str, Mapping[str, Node]] = {"zone": network.zones, "area": network.areas, "hub": network.hubs}
    for level, nodes in levels.items():
        excused = inheriting(network, level)
        names += [name for name, node in nodes.items() if not node.virtual and name not in excused]
    return names


def _manifests(home: Home, day: date) -> dict[int, Manifest]:
    found = {}
    for version in versions_of(home, day):
        with suppress(Refusal):  # the day's state names the damage
            found[version] = read_manifest(home, day, version)
    return found


def _release_at(home: Home, day: date) -> datetime | None:
    with suppress(Refusal):  # it is among the sending troubles
        return release_time(sending_rules(home), day)
    return None
