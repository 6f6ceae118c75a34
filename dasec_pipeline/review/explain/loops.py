"""How one MTU's exchanges could change without breaking a balance, and which limits stand in the way of a saving."""

import numpy as np
from scipy import linalg, optimize

from dasec_pipeline.arithmetic.balances import balance_matrix
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.review.explain.routes import both_steps

_NOISE = 1e-8
_LAST_RESORT = 1e3  # the weight of a difference in cost that no limit explains, against 1 for one that a limit does


def loops(inputs: DayInputs, flows: np.ndarray, mtu: int, fixed: np.ndarray) -> np.ndarray:
    """Borders by the independent changes that keep every balance, and every sum of borders in the rows of `fixed`."""
    borders, balances = inputs.network.borders.values(), balance_matrix(inputs.network, flows)
    in_domain = balances[inputs.flow_based_positions.iloc[mtu].notna().to_numpy()]
    flow_based = np.array([border.approach == "flow_based" for border in borders])
    return np.asarray(linalg.null_space(np.vstack([balances, in_domain * flow_based, fixed]), rcond=1e-10))


def settled(changes: np.ndarray) -> np.ndarray:
    """The rows of `loops`, or their sums, that no loop moves."""
    return np.asarray(np.abs(changes).max(axis=1, initial=0.0) < _NOISE)


def shut_against_costs(inputs: DayInputs, flows: np.ndarray, free: np.ndarray, shut: np.ndarray) -> np.ndarray:
    """The idle borders whose one shut direction costs would use. `shut` is 1 for forward, -1 for backward, else 0.

    At least cost, marginal costs cancel around each of the `free` loops. A shut direction matters where they only
    do so with a surcharge on it.
    """
    if settled(free[shut != 0]).all():
        return np.zeros(len(shut), dtype=bool)
    borders = inputs.network.borders.values()
    costs = np.array([both_steps(border, flow)[0].marginal_costs for border, flow in zip(borders, flows, strict=True)])
    costs += np.outer([2 * border.quadratic_cost * inputs.network.settings.tick_mw for border in borders], (-1, 1))
    # For each border: its marginal cost, its surcharge, and what is left unexplained either way.
    answer = optimize.linprog(
        np.repeat([0.0, 1.0, _LAST_RESORT, _LAST_RESORT], len(shut)),
        A_eq=np.hstack([free.T, free.T * shut, free.T, -free.T]),
        b_eq=np.zeros(free.shape[1]),
        bounds=[*costs / (np.abs(costs).max() or 1.0), *[(0, None)] * 3 * len(shut)],
    )
    return np.asarray(answer.x[len(shut) : 2 * len(shut)] > _NOISE)
