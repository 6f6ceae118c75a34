"""The three steps stated a second time, as plain matrices that share nothing with the calculation's models.

Each takes the published level above, and the published net positions, as fixed. The result checks vouch for those.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from dasec_pipeline.market.directions import Array, ByLine, ByWay, Way, by_line, each_way
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.exchange_arrays import Flows, area_lines, membership
from dasec_pipeline.validation.rules.allowances import NOISE_MW
from dasec_pipeline.validation.rules.border_rules import BorderRules, border_rules

Rows = tuple[sparse.csr_array, Array]
EXPOSURE_UNIT_EUR = 100.0  # about what one MW is worth, so that all variables are of one size


@dataclass
class StepProgram:
    """Variables are not negative: what each line sends, MTU by MTU, then the helpers.

    Least `first_cost`, or least squares of the `first_squares` variables, comes first; then least line cost.
    """

    flows: Flows
    held: Array  # MTUs by lines: stays as published
    linear: Array  # by line
    quadratic: Array
    helpers: Array = field(default_factory=lambda: np.zeros(0))  # their values in the published schedule
    helper_reach: Array = field(default_factory=lambda: np.zeros(0))  # how far each moves if all lines move by a MW
    equal: list[Rows] = field(default_factory=list)
    at_most: list[Rows] = field(default_factory=list)
    first_cost: Array | None = None
    first_squares: Array | None = None
    rounded_sides: bool = False  # the equations hold the published schedule's own rounding of losses
    breaks_ties: bool = True  # whether line cost counts


def zone_program(inputs: DayInputs, flows: Flows, backward: Array, rules: BorderRules | None = None) -> StepProgram:
    """`backward`, MTUs by borders, says which way a lossy border may run, since it may not run both."""
    network, rules = inputs.network, rules or border_rules(inputs)
    mtus, count = backward.shape
    borders = [(network.borders | network.decoupled_borders)[name] for name, *_ in flows.lines]
    kept, signed = np.array([1 - border.loss for border in borders]), flows.signed(count)
    binding = rules.departures(signed) <= NOISE_MW  # only a gain of one cent may have been waived
    full = (rules.filled & (each_way(signed) >= rules.most - NOISE_MW)).any(axis=0)
    fixed = rules.barred | ~np.isnan(rules.given) | (binding & (full | rules.closed))
    held = on_lines(flows, fixed, True) | (on_lines(flows, np.stack([backward, ~backward]), True) & (kept < 1))
    linear, quadratic = np.array([b.linear_cost for b in borders]), np.array([b.quadratic_cost for b in borders])
    program = StepProgram(flows, held, linear, quadratic, rounded_sides=True)

    balance = _balances(flows, list(network.zones), np.tile(kept, (mtus, 1)))
    in_domain = balance * np.tile([border.approach == "flow_based" for border in borders], mtus)
    supplied = np.flatnonzero(inputs.flow_based_positions.notna().to_numpy())
    program.equal += [(rows, rows @ flows.sent.ravel()) for rows in (balance, in_domain.tocsr()[supplied])]

    limited = _each_mtu(mtus, on_lines(flows, each_way(rules.members.T), 0.0))
    changes = sparse.kron(sparse.eye_array(mtus) - sparse.eye_array(mtus, k=-1), sparse.eye_array(len(rules.limited)))
    start = np.vstack([rules.before, np.zeros((mtus - 1, len(rules.limited)))])
    for way, most in zip(Way, (rules.highest, -rules.lowest), strict=True):
        program.at_most.append((way.sign * limited, most.ravel()))
        program.at_most.append((way.sign * changes @ limited, (rules.most_change[way] + way.sign * start).ravel()))
    if (gains := on_lines(flows, rules.summed_gains, 0.0) * ~held).any():
        program.first_cost = -gains.ravel()
    return program


def on_lines(flows: Flows, values: ByWay, decoupled: float) -> ByLine:
    """Values of the coupled borders, laid out on all of the zone lines."""
    coupled = by_line(values)
    return np.pad(coupled, ((0, 0), (0, len(flows.lines) - coupled.shape[1])), constant_values=decoupled)


def area_program(inputs: DayInputs, flows: Flows) -> StepProgram:
    network = inputs.network
    borders = [(network.area_borders | network.decoupled_area_borders)[name] for name, *_ in flows.lines]
    held = [border.border is not None or border.name in network.decoupled_area_borders for border in borders]
    balance = _balances(flows, list(network.areas), np.ones_like(flows.sent))
    return StepProgram(
        flows,
        np.broadcast_to(np.array(held, dtype=bool), flows.sent.shape),
        np.array([border.linear_cost or 0.0 for border in borders]),
        np.array([border.quadratic_cost or 0.0 for border in borders]),
        equal=[(balance, balance @ flows.sent.ravel())],
    )


def hub_program(inputs: DayInputs, areas: Flows, flows: Flows, degraded: bool, unrounded: bool = False) -> StepProgram:
    """With `unrounded`, hubs balance to what their published lines would deliver if losses were not rounded."""
    network, lines, mtus = inputs.network, inputs.network.hub_lines, len(inputs.mtus)
    family = membership(area_lines(inputs), areas.lines)
    lost = np.divide(areas.sent - areas.received, areas.sent, out=np.zeros_like(areas.sent), where=areas.sent > 0)
    kept = 1 - lost @ family.T
    balance = _balances(flows, list(network.hubs), kept)
    positions = balance @ flows.sent.ravel() if unrounded else flows.positions(list(network.hubs)).ravel()
    program = StepProgram(
        flows,
        (areas.sent == 0) @ family.T > 0,
        np.array([line.linear_cost for line in lines]),
        np.array([line.quadratic_cost for line in lines]),
        equal=[(balance, positions), (_each_mtu(mtus, family.T), areas.sent.ravel())],
    )
    if not degraded:
        _minimise_exposure(inputs, program, kept)
    return program


def _minimise_exposure(inputs: DayInputs, program: StepProgram, kept: Array) -> None:
    """The helpers are each NFE's positive part, its negative part, and each MTU's largest exchange in each area."""
    settings = inputs.network.settings
    official = settings.hub_objective == "euphemia"
    parts = _add_exposures(inputs, program, np.ones_like(kept) if official else kept)
    if settings.hub_objective == "quadratic":
        program.first_squares = kept.size + np.arange(parts)
        return
    largest = _add_largest_exchanges(inputs, program)
    volume = settings.alpha * inputs.hours
    weights = [volume, EXPOSURE_UNIT_EUR, inputs.hours] if official else [volume, 2 * EXPOSURE_UNIT_EUR, volume]
    program.first_cost = np.repeat(weights, [kept.size, parts, largest]) / (volume or 1.0)


def _add_exposures(inputs: DayInputs, program: StepProgram, valued_share: Array) -> int:
    network, lines, sent = inputs.network, inputs.network.hub_lines, program.flows.sent.ravel()
    ways = [network.ccp_pair(line) for line in lines]
    pairs = sorted({(min(way), max(way)) for way in ways if way})
    signs = membership(ways, pairs) - membership(ways, [(second, first) for first, second in pairs])
    prices = inputs.prices[[network.zone_of_hub(line.to_hub) for line in lines]].fillna(0.0).to_numpy()
    values = inputs.hours * prices * valued_share / EXPOSURE_UNIT_EUR
    exposure = sparse.hstack([sparse.csr_array(signs.T * row) for row in values], format="csr")
    parts = sparse.eye_array(len(pairs))
    program.equal.append((sparse.hstack([exposure, -parts, parts], format="csr"), np.zeros(len(pairs))))
    program.helpers = np.maximum(np.append(exposure @ sent, -exposure @ sent), 0)
    program.helper_reach = np.tile(abs(exposure) @ (sent > 0), 2)
    return len(program.helpers)


def _add_largest_exchanges(inputs: DayInputs, program: StepProgram) -> int:
    network, lines, mtus = inputs.network, inputs.network.hub_lines, len(inputs.mtus)
    inside = [position for position, line in enumerate(lines) if line.area_border is None]
    homes = [network.hubs[lines[position].from_hub].area for position in inside]
    in_area = membership(homes, sorted(set(homes)))
    exchanges, largest = _each_mtu(mtus, membership(inside, range(len(lines)))), _each_mtu(mtus, in_area)
    gap = sparse.csr_array((largest.shape[0], len(program.helpers)))
    program.at_most.append((sparse.hstack([exchanges, gap, -largest], format="csr"), np.zeros(largest.shape[0])))
    published = (program.flows.sent[:, inside, None] * in_area).max(axis=1, initial=0.0)
    program.helpers = np.append(program.helpers, published)
    program.helper_reach = np.append(program.helper_reach, np.ones(published.size))
    return published.size


def _each_mtu(mtus: int, matrix: Array) -> sparse.csr_array:
    return sparse.csr_array(sparse.kron(sparse.eye_array(mtus), sparse.csr_array(matrix)))


def _balances(flows: Flows, nodes: list[str], kept: Array) -> sparse.csr_array:
    senders, receivers = (
        _each_mtu(len(kept), membership([line[end] for line in flows.lines], nodes).T) for end in (1, 2)
    )
    return sparse.csr_array(senders - receivers * kept.ravel())
