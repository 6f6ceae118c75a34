"""The three steps stated a second time, as plain matrices that share nothing with the calculation's models.

Each takes the published level above, and the published net positions, as fixed. The result checks vouch for those.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.results.border_rules import border_rules
from dasec_pipeline.validation.results.exchange_arrays import Flows, membership
from dasec_pipeline.validation.results.hub_checks import area_lines

Rows = tuple[sparse.csr_array, np.ndarray]
EXPOSURE_UNIT_EUR = 100.0  # about what one MW is worth, so that all variables are of one size


@dataclass
class Program:
    """Variables are not negative: what each line sends, MTU by MTU, then `helpers` more.

    Least `first_cost`, or least squares of the `first_squares` variables, comes first; then least line cost.
    """

    flows: Flows
    held: np.ndarray  # MTUs by lines: stays as published
    linear: np.ndarray  # by line
    quadratic: np.ndarray
    helpers: int = 0
    equal: list[Rows] = field(default_factory=list)
    at_most: list[Rows] = field(default_factory=list)
    first_cost: np.ndarray | None = None
    first_squares: np.ndarray | None = None


def zone_program(inputs: DayInputs, flows: Flows, backward: np.ndarray) -> Program:
    """`backward`, MTUs by borders, says which way a lossy border may run, since it may not run both."""
    network, rules = inputs.network, border_rules(inputs)
    mtus, count = backward.shape
    borders = [(network.borders | network.decoupled_borders)[name] for name, *_ in flows.lines]
    kept = np.array([1 - border.loss for border in borders])

    def by_line(pair: np.ndarray, decoupled: float) -> np.ndarray:
        coupled = np.stack(list(pair), axis=2).reshape(mtus, 2 * count)
        return np.pad(coupled, ((0, 0), (0, len(borders) - 2 * count)), constant_values=decoupled)

    fixed = ~np.isnan(rules.given) | rules.filled.any(axis=0)
    held = by_line(rules.barred | fixed, True) | (by_line(np.stack([backward, ~backward]), True) & (kept < 1))
    program = Program(
        flows, held, np.array([b.linear_cost for b in borders]), np.array([b.quadratic_cost for b in borders])
    )
    balance = _balances(flows, list(network.zones), np.tile(kept, (mtus, 1)))
    in_domain = balance * np.tile([border.approach == "flow_based" for border in borders], mtus)
    supplied = np.flatnonzero(inputs.flow_based_positions.notna().to_numpy())
    program.equal += [(rows, rows @ flows.sent.ravel()) for rows in (balance, in_domain.tocsr()[supplied])]

    signs = np.kron(rules.members, [[1], [-1]])
    limited = _each_mtu(mtus, np.pad(signs, ((0, len(borders) - 2 * count), (0, 0))).T)
    changes = sparse.kron(sparse.eye_array(mtus) - sparse.eye_array(mtus, k=-1), sparse.eye_array(len(rules.limited)))
    start = np.vstack([rules.before, np.zeros((mtus - 1, len(rules.limited)))])
    for rows, highest, lowest in (
        (limited, rules.highest, rules.lowest),
        (changes @ limited, start + rules.ramps, start - rules.ramps),
    ):
        program.at_most += [(rows, highest.ravel()), (-rows, -lowest.ravel())]
    if (gains := by_line(rules.spreads, 0.0) * ~held).any():
        program.first_cost = -gains.ravel()
    return program


def area_program(inputs: DayInputs, flows: Flows) -> Program:
    network = inputs.network
    borders = [(network.area_borders | network.decoupled_area_borders)[name] for name, *_ in flows.lines]
    held = [border.border is not None or border.name in network.decoupled_area_borders for border in borders]
    balance = _balances(flows, list(network.areas), np.ones_like(flows.sent))
    return Program(
        flows,
        np.broadcast_to(np.array(held, dtype=bool), flows.sent.shape),
        np.array([border.linear_cost or 0.0 for border in borders]),
        np.array([border.quadratic_cost or 0.0 for border in borders]),
        equal=[(balance, balance @ flows.sent.ravel())],
    )


def hub_program(inputs: DayInputs, areas: Flows, flows: Flows, degraded: bool, unrounded: bool = False) -> Program:
    """With `unrounded`, hubs balance to what their published lines would deliver if losses were not rounded."""
    network, lines, mtus = inputs.network, inputs.network.hub_lines, len(inputs.mtus)
    family = membership(area_lines(inputs), areas.lines)
    lost = np.divide(areas.sent - areas.received, areas.sent, out=np.zeros_like(areas.sent), where=areas.sent > 0)
    kept = 1 - lost @ family.T
    balance = _balances(flows, list(network.hubs), kept)
    positions = balance @ flows.sent.ravel() if unrounded else flows.positions(list(network.hubs)).ravel()
    program = Program(
        flows,
        (areas.sent == 0) @ family.T > 0,
        np.array([line.linear_cost for line in lines]),
        np.array([line.quadratic_cost for line in lines]),
        equal=[(balance, positions), (_each_mtu(mtus, family.T), areas.sent.ravel())],
    )
    if not degraded:
        _minimise_exposure(inputs, program, kept)
    return program


def _minimise_exposure(inputs: DayInputs, program: Program, kept: np.ndarray) -> None:
    """The helpers are each NFE's positive part, its negative part, and each MTU's largest exchange in each area."""
    network, lines, mtus = inputs.network, inputs.network.hub_lines, len(inputs.mtus)
    ways = [network.ccp_pair(line) for line in lines]
    pairs = sorted({(min(way), max(way)) for way in ways if way})
    signs = membership(ways, pairs) - membership(ways, [pair[::-1] for pair in pairs])
    prices = inputs.prices[[network.zone_of_hub(line.to_hub) for line in lines]].fillna(0.0).to_numpy()
    values = inputs.hours * prices * kept / EXPOSURE_UNIT_EUR
    exposure = sparse.hstack([sparse.csr_array(signs.T * row) for row in values])
    parts = sparse.eye_array(len(pairs))
    program.equal.append((sparse.hstack([exposure, -parts, parts], format="csr"), np.zeros(len(pairs))))
    program.helpers = 2 * len(pairs)
    if network.settings.hub_objective == "quadratic":
        program.first_squares = kept.size + np.arange(program.helpers)
        return
    inside = [position for position, line in enumerate(lines) if line.area_border is None]
    homes = [network.hubs[lines[position].from_hub].area for position in inside]
    largest = _each_mtu(mtus, membership(homes, sorted(set(homes))))
    gap = sparse.csr_array((largest.shape[0], program.helpers))
    below = sparse.hstack([_each_mtu(mtus, membership(inside, range(len(lines)))), gap, -largest], format="csr")
    program.at_most.append((below, np.zeros(below.shape[0])))
    program.helpers += largest.shape[1]
    volume = network.settings.alpha * inputs.hours
    costs = np.repeat([volume, 2 * EXPOSURE_UNIT_EUR, volume], [kept.size, 2 * len(pairs), largest.shape[1]])
    program.first_cost = costs / (volume or 1.0)


def _each_mtu(mtus: int, matrix: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array(sparse.kron(sparse.eye_array(mtus), sparse.csr_array(matrix)))


def _balances(flows: Flows, nodes: list[str], kept: np.ndarray) -> sparse.csr_array:
    senders, receivers = (
        _each_mtu(len(kept), membership([line[end] for line in flows.lines], nodes).T) for end in (1, 2)
    )
    return sparse.csr_array(senders - receivers * kept.ravel())
