"""Which borders lie on a common loop, so that power can move from one to the other at the same net positions."""

from collections.abc import Sequence

import numpy as np

from dasec_pipeline.market.directions import Array, Way
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.topology import Border


def on_a_loop_with(inputs: DayInputs, marked: Array, usable: Array) -> Array:
    """The borders that share a loop of `usable` borders with a `marked` one. All three are by MTU and border."""
    borders, zones = list(inputs.network.borders.values()), inputs.flow_based_positions.columns
    has_region = inputs.flow_based_positions.notna().to_numpy()
    found = np.zeros(marked.shape, dtype=bool)
    known: dict[tuple[bytes, bytes], list[list[int]]] = {}
    for mtu in np.flatnonzero(marked.any(axis=1)).tolist():
        case = usable[mtu].tobytes(), has_region[mtu].tobytes()
        if case not in known:
            known[case] = _meshes(borders, usable[mtu], set(zones[has_region[mtu]]))
        for mesh in known[case]:
            found[mtu, mesh] = marked[mtu, mesh].any()
    return found


def _meshes(borders: Sequence[Border], usable: Array, with_region: set[str]) -> list[list[int]]:
    """The largest sets of borders of which any two lie on a common loop."""
    import networkx  # slow to import, and most days do not come here

    graph = networkx.Graph()
    for index in np.flatnonzero(usable).tolist():
        border = borders[index]
        # A border is a node too, so that parallel ones make a loop. A flow-based net position settles a zone's
        # flow-based borders among themselves: no loop passes to or from them.
        for zone in Way.FORWARD.ends(border):
            graph.add_edge(index, (zone, border.approach == "flow_based" and zone in with_region))
    parts = ([node for node in part if isinstance(node, int)] for part in networkx.biconnected_components(graph))
    return [part for part in parts if len(part) > 1]
