"""Energy that goes round among an area's hubs to shift exposure. Nothing in Article 8 bounds it."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse.csgraph import connected_components

from dasec_pipeline.calculation.exchanges.line_flows import Flows
from dasec_pipeline.calculation.exchanges.schedule_warnings import in_mtus, mw
from dasec_pipeline.market.directions import Array
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs

_NOTABLE_MW = 1.0


def circles(inputs: DayInputs, hubs: Flows, areas: Flows) -> Iterable[Fault]:
    """A caution for each area with a circle that exceeds the area's own trade and border flows."""
    network, positions = inputs.network, hubs.net_positions(inputs.network.hubs)
    remedy = "raise alpha, which is the cost of each MWh sent"
    if network.settings.hub_objective == "quadratic":
        remedy = 'use hub_objective = "absolute", where alpha is the cost of each MWh sent'
    for area, names in network.hubs_of.items():
        if len(names) < 3:  # no line carries both directions
            continue
        inside = np.zeros((len(inputs.mtus), len(names), len(names)))
        for line, sent in zip(hubs.lines, hubs.sent.T, strict=True):
            if not line.name and line.start in names:
                inside[:, names.index(line.start), names.index(line.end)] = sent
        touching = np.array([area in (line.start, line.end) for line in areas.lines], dtype=bool)
        trade = np.maximum([positions[name] for name in names], 0).sum(axis=0) + areas.sent[:, touching].sum(axis=1)
        beyond = inside > trade[:, None, None] + _NOTABLE_MW
        sizes = np.zeros(len(trade))
        for mtu in np.flatnonzero(beyond.any(axis=(1, 2))).tolist():
            sizes[mtu] = _largest_circle(inside[mtu] * beyond[mtu])
        if sizes.any():
            message = (
                f"to lower exposure, up to {mw(sizes.max())} go round in a circle of this area's hubs, while its own "
                f"trade and border flows come to {mw(trade[sizes.argmax()])}; to curb that, {remedy}"
            )
            yield in_mtus(inputs, area, np.flatnonzero(sizes), message, "hub_circle", caution=True, also=names)


def _largest_circle(sent: Array) -> float:
    """The most that every line of some circle carries. `sent` is by sender and receiver."""
    for size in np.unique(sent[sent > 0])[::-1]:
        if connected_components(sent >= size, connection="strong", return_labels=False) < len(sent):
            return float(size)
    return 0.0
