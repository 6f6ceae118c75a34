"""The cheapest flows that have the same net positions as observed ones."""

import numpy as np
import piqp
from scipy import sparse

from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.market.network import connected
from dasec_pipeline.review.coefficients.observations import Observations


def least_cost_flows(seen: Observations, linear: np.ndarray, quadratic: np.ndarray) -> np.ndarray:
    """Signed MW, by MTU and border. Only the free borders move, and they meet no limit."""
    flows, (mtus, borders) = seen.flows.copy(), np.nonzero(seen.free)
    if not len(mtus):
        return flows
    balances = seen.balances[mtus, :, borders]
    column, row = np.nonzero(balances)
    rows = np.unique(mtus[column] * balances.shape[1] + row, return_inverse=True)[1]
    matrix = sparse.csc_matrix((balances[column, row].astype(float), (rows, column)))

    # Each flow is what goes forward less what goes backward.
    scale = np.median(quadratic[borders])
    solver = piqp.SparseSolver()
    solver.setup(
        sparse.diags(np.tile(2 * quadratic[borders] / scale, 2), format="csc"),
        np.tile(linear[borders] / scale, 2),
        sparse.hstack([matrix, -matrix], format="csc"),
        matrix @ flows[seen.free],
        x_l=np.zeros(2 * len(borders)),
    )
    if (status := solver.solve()) != piqp.PIQP_SOLVED:
        raise OperationalError(f"the solver found no least-cost flows for the official net positions: {status.name}")
    flows[seen.free] = np.subtract(*np.split(solver.result.x, 2))
    return flows


def loop_projector(seen: Observations, conductances: np.ndarray) -> np.ndarray:
    """For each MTU, the MW by which each flow falls when a border's marginal cost rises by one.

    With conductances D = 1 / (2 * quadratic_cost), or 0 where a flow cannot move, and balances A, it is
    D - D A' (A D A')^+ A D.
    """
    root = np.sqrt(conductances)
    scaled = seen.balances * root[:, None, :]
    around_loops = np.eye(root.shape[1]) - np.linalg.pinv(scaled, rcond=1e-9) @ scaled
    return root[:, :, None] * around_loops * root[:, None, :]


def loop_blocks(seen: Observations) -> list[list[int]]:
    """Borders that share loops. Each block has its own free scale; a border in none has no measurable cost."""
    states = np.column_stack([seen.free, seen.balances.any(axis=2)])
    distinct = seen.at(np.unique(states, axis=0, return_index=True)[1])
    shared = np.abs(loop_projector(distinct, distinct.free.astype(float))).max(axis=0) > 1e-6
    links = [(str(one), str(other)) for one, other in np.argwhere(shared)]
    return [sorted(map(int, block)) for block in connected({one for one, _ in links}, links)]
