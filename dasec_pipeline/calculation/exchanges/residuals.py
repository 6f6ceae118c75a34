"""The fixed rule that absorbs what rounded net positions leave over."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dasec_pipeline.calculation.solving.matrix_form import Array
from dasec_pipeline.calculation.solving.rounding import in_mw, in_ticks
from dasec_pipeline.market.tables import RESIDUALS
from dasec_pipeline.market.topology import Node

TURN_WEIGHT = 1e-4  # of a place in the queue: enough to order the nodes, too little to buy a larger total


def turn(positions: Array, virtual: list[bool]) -> Array:
    """Each node's place in the queue for a residual, by MTU: the largest net position first, virtual nodes last."""
    order = np.lexsort((-np.abs(positions), np.broadcast_to(virtual, positions.shape)), axis=1)
    return np.argsort(order, axis=1)


def fitted_positions(
    supplied: pd.DataFrame,
    nodes: Mapping[str, Node],
    members: dict[str, list[str]],
    totals: dict[str, Array],
    tick: float,
) -> Array:
    """Net positions on the grid that add up to their parents' `totals` with the least adjustment."""
    ticks = in_ticks(supplied.fillna(0.0), tick)
    fitted = np.rint(ticks)
    place = {name: n for n, name in enumerate(nodes)}
    for parent, names in members.items():
        own = [place[name] for name in names]
        virtual = [nodes[name].virtual for name in names]
        missing = np.rint(totals[parent] / tick) - fitted[:, own].sum(axis=1)
        sign, size = np.sign(missing)[:, None], np.abs(missing)[:, None]
        # Values that were rounded the other way come first: moving them back costs less than a tick.
        keys = (turn(ticks[:, own], virtual), np.minimum(np.round(sign * (fitted - ticks)[:, own], 5), 0))
        queue = np.argsort(np.lexsort(keys, axis=1), axis=1)
        fitted[:, own] += sign * (size // len(own) + (queue < size % len(own)))
    return in_mw(fitted, tick)


def residual_table(levels: dict[str, tuple[pd.DataFrame, Array]]) -> pd.DataFrame:
    """From each level's supplied and published net positions."""
    parts = []
    for level, (supplied, published) in levels.items():
        residual = np.nan_to_num(np.round(published - supplied.to_numpy(dtype=float), 9))
        mtu, node = np.nonzero(residual)
        values = (supplied.index[mtu], level, supplied.columns[node], residual[mtu, node])
        parts.append(pd.DataFrame(dict(zip(RESIDUALS.column_names, values, strict=True))))
    rows = pd.concat(parts).astype({"level": "str", "name": "str"})
    return rows.sort_values(RESIDUALS.key_names, ignore_index=True)
