"""Energy that goes round among an area's hubs to shift exposure. Nothing in Article 8 bounds it."""

from collections.abc import Iterable

import numpy as np

from dasec_pipeline.calculation.exchanges.line_flows import LineFlows
from dasec_pipeline.calculation.exchanges.schedule_warnings import in_mtus, mw
from dasec_pipeline.market.directions import Array
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs

_NOTABLE_MW = 1.0


def circles(inputs: DayInputs, hubs: LineFlows, areas: LineFlows) -> Iterable[Fault]:
    """A caution for each area with a circle that exceeds the area's own trade and border flows."""
    network, positions = inputs.network, hubs.net_positions(inputs.network.hubs)
    remedy = "raise alpha, which is the cost of each MWh sent"
    if network.settings.hub_objective == "quadratic":
        remedy = 'use hub_objective = "absolute", where alpha is the cost of each MWh sent'
    for area, names in network.hubs_of.items():
        # The tie-break spreads a circle over all hubs of a CCP, so those count as one.
        ccps = list(dict.fromkeys(network.hubs[name].ccp for name in names))
        if len(ccps) < 3:  # to and fro between two shifts no exposure
            continue
        inside = np.zeros((len(inputs.mtus), len(ccps), len(ccps)))
        for line, sent in zip(hubs.lines, hubs.sent.T, strict=True):
            if not line.name and line.start in names:
                sender, receiver = (ccps.index(network.hubs[name].ccp) for name in (line.start, line.end))
                inside[:, sender, receiver] += sent * (sender != receiver)
        touching = np.array([area in (line.start, line.end) for line in areas.lines], dtype=bool)
        trade = np.maximum([positions[name] for name in names], 0).sum(axis=0) + areas.sent[:, touching].sum(axis=1)
        sizes = np.zeros(len(trade))
        for mtu, ccp in np.argwhere(inside.sum(axis=2) > trade[:, None] + _NOTABLE_MW).tolist():
            sizes[mtu] = max(sizes[mtu], _returning(inside[mtu], ccp, network.settings.tick_mw))
        sizes[sizes <= trade + _NOTABLE_MW] = 0.0
        if sizes.any():
            message = (
                f"to lower exposure, up to {mw(sizes.max())} go round in a circle of this area's hubs, while its own "
                f"trade and border flows come to {mw(trade[sizes.argmax()])}; to curb that, {remedy}"
            )
            yield in_mtus(inputs, area, np.flatnonzero(sizes), message, "hub_circle", caution=True, also=names)


def _returning(sent: Array, ccp: int, tick: float) -> float:
    """How much of what a CCP sends comes back to it, by all routes together. `sent` is by sender and receiver."""
    import networkx  # slow to import, and most days do not come here

    graph = networkx.DiGraph()
    for (sender, receiver), size in np.ndenumerate(sent):
        graph.add_edge(sender, "back" if receiver == ccp else receiver, capacity=round(size / tick))
    return float(networkx.maximum_flow_value(graph, ccp, "back") * tick)
