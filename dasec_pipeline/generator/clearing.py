"""The welfare optimum of a day's order books over the grid. Prices are the duals of the zones' balances."""

from dataclasses import dataclass

import numpy as np
import piqp
from scipy import sparse

from dasec_pipeline.generator.orders import Orders
from dasec_pipeline.generator.patterns import Array
from dasec_pipeline.generator.transmission import follows_load_flow
from dasec_pipeline.market.directions import ByWay, Way
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.network import Network

_GW = 1000.0  # the solver's unit


@dataclass(frozen=True)
class Market:
    network: Network
    minutes: int
    orders: Orders
    susceptances: Array
    # Signed MW by border, NaN where free: in the MTU before the day, and in the day's last MTU.
    start: Array
    end: Array
    ramps: ByWay | None = None  # by border: where there is a value, it replaces the topology's

    @property
    def period_lengths(self) -> Array:
        """By border: for how many MTUs it keeps one value."""
        return np.array([max((b.resolution_minutes or 0) // self.minutes, 1) for b in self.network.borders.values()])


@dataclass(frozen=True)
class _Variables:
    """Arrays by MTU and variable; and what each variable adds to the zones' balances and to the borders' flows."""

    lower: Array
    upper: Array
    price: Array
    slope: Array  # of the price, per MW
    supplies: Array  # zones by variables
    flows: Array  # borders by variables
    drives: Array  # borders by variables: the flow that the load flow gives


def clear(market: Market, most: ByWay) -> tuple[Array, ByWay]:
    """Prices by MTU and zone, and the MW sent. `most` bounds each direction; a lossy border may come to use both."""
    mtus, zones = market.orders.demand.shape
    own = _joined(_exchanges(market, most), _supply(market), _angles(market))
    meshed = [follows_load_flow(market.network, border) for border in market.network.borders.values()]
    balances = _each_mtu(mtus, own.supplies), market.orders.demand.ravel(), market.orders.demand.ravel()
    load_flow = _each_mtu(mtus, (own.flows - own.drives)[meshed]), *np.zeros((2, mtus * sum(meshed)))
    x, duals = _solve(own, [balances, load_flow, *_allocation_constraints(market, own.flows)])
    forward, backward = np.split(x[:, : len(Way) * len(meshed)], len(Way), axis=1)
    sent = np.stack([np.maximum(forward, 0), backward + np.maximum(-forward, 0)])
    return duals[: mtus * zones].reshape(mtus, zones), sent


def _exchanges(market: Market, most: ByWay) -> _Variables:
    """All forward directions, then all backward ones. Where sending is free, one signed variable does for both."""
    borders = market.network.borders.values()
    kept, tariff = np.array([1 - b.loss for b in borders]), np.array([b.tariff_eur_per_mwh for b in borders])
    starts, ends = _incidence(market.network)
    signed, (forward, backward) = (kept == 1) & (tariff == 0), most
    lower = np.hstack([np.where(signed, -backward, np.maximum(-backward, 0)), np.maximum(-forward, 0) * ~signed])
    upper = np.hstack([np.where(signed, forward, np.maximum(forward, 0)), np.maximum(backward, 0) * ~signed])
    supplies = np.hstack([ends * kept - starts, starts * kept - ends])
    flows = np.hstack([np.eye(len(kept)), -np.eye(len(kept))])
    return _Variables(lower, upper, np.tile(tariff, (len(lower), len(Way))), 0 * lower, supplies, flows, 0 * flows)


def _supply(market: Market) -> _Variables:
    """Each zone's pieces, between what is bought at the lowest price and what is sold at the highest."""
    widths, prices = market.orders.widths, market.orders.prices
    mtus, zones, pieces = widths.shape
    lower, upper, slope = np.zeros((3, mtus, zones, pieces + 2))
    lower[:, :, 0], upper[:, :, 1:-1], upper[:, :, -1] = -np.inf, widths, np.inf
    slope[:, :, 1:-1] = np.diff(prices) / np.where(widths > 0, widths, np.inf)
    price = np.broadcast_to(np.append(prices[0], prices), lower.shape)
    supplies = np.repeat(np.eye(zones), pieces + 2, axis=1)
    nothing = np.zeros((len(market.network.borders), supplies.shape[1]))
    by_mtu = (values.reshape(mtus, -1) for values in (lower, upper, price, slope))
    return _Variables(next(by_mtu), next(by_mtu), next(by_mtu), next(by_mtu), supplies, nothing, nothing)


def _angles(market: Market) -> _Variables:
    """Each zone's voltage angle. Their differences drive the flow-based AC borders, as in a DC load flow."""
    starts, ends = _incidence(market.network)
    zeros, drives = np.zeros(market.orders.demand.shape), ((starts - ends) * market.susceptances).T
    return _Variables(zeros - np.inf, zeros + np.inf, zeros, zeros, np.zeros((len(starts),) * 2), 0 * drives, drives)


Rows = tuple[sparse.csr_array, Array, Array]  # a matrix over the whole day, and each row's least and most


def _allocation_constraints(market: Market, flows: Array) -> list[Rows]:
    """Groups' capacities, ramps, longer periods, and the flows at midnight."""
    mtus, network = len(market.orders.demand), market.network
    borders, groups = list(network.borders.values()), list(network.border_groups.values())
    in_groups = np.reshape(
        [[g.sign(b) * (b.name in g.borders) for b in borders] for g in groups], (len(groups), len(borders))
    )
    exports = np.array([g.export_capacity_mw for g in groups], dtype=float)
    imports = np.array([g.import_capacity_mw for g in groups], dtype=float)

    sums = np.vstack([np.eye(len(borders)), in_groups])
    ramps = np.array([element.ramps_mw for element in [*borders, *groups]], dtype=float).reshape(-1, len(Way))
    ramps = ramps.T[:, None].repeat(mtus, axis=1)
    if market.ramps is not None:
        np.copyto(ramps[:, :, : len(borders)], market.ramps, where=~np.isnan(market.ramps))
    inside_period = np.arange(mtus)[:, None] % np.append(market.period_lengths, np.ones(len(groups))) > 0
    rise, fall = (np.where(inside_period, 0.0, ramps[way]) for way in Way)
    start = np.where((sums != 0) @ np.isnan(market.start), np.nan, sums @ np.nan_to_num(market.start))
    rise[0], fall[0] = rise[0] + start, fall[0] - start
    changes = sparse.kron(sparse.eye_array(mtus) - sparse.eye_array(mtus, k=-1), sparse.csr_array(sums @ flows))
    last = sparse.kron(sparse.eye_array(1, mtus, k=mtus - 1), sparse.csr_array(flows))
    return [
        (_each_mtu(mtus, in_groups @ flows), -np.tile(imports, mtus), np.tile(exports, mtus)),
        (changes, -fall.ravel(), rise.ravel()),
        (last, market.end, market.end),
    ]


def _solve(own: _Variables, constraints: list[Rows]) -> tuple[Array, Array]:
    """The variables by MTU, and the duals of the equations. A limit of NaN is none."""
    matrices, leasts, mosts = zip(*constraints, strict=True)
    matrix, free = sparse.vstack(matrices, format="csr"), (own.lower < own.upper).ravel()
    x = np.where(free, 0.0, own.lower.ravel())
    least = np.nan_to_num(np.concatenate(leasts) - matrix @ x, nan=-np.inf) / _GW
    most = np.nan_to_num(np.concatenate(mosts) - matrix @ x, nan=np.inf) / _GW
    equal, matrix = least == most, matrix[:, free]
    limited = ~equal & (np.isfinite(least) | np.isfinite(most))

    problem = (
        sparse.csc_matrix(sparse.diags_array(own.slope.ravel()[free] * _GW)),
        own.price.ravel()[free],
        sparse.csc_matrix(matrix[equal]),
        least[equal],
        sparse.csc_matrix(matrix[limited]),
        least[limited],
        most[limited],
        own.lower.ravel()[free] / _GW,
        own.upper.ravel()[free] / _GW,
    )
    for careful in (False, True):
        solver = _solver(careful)
        solver.setup(*problem)
        solver.solve()
        if solver.result.info.primal_res < 1e-6 and solver.result.info.dual_res < 1e-6:
            x[free] = solver.result.x * _GW
            return np.clip(x.reshape(own.lower.shape), own.lower, own.upper), -np.array(solver.result.y)
    message = "no sample can be made: the topology's groups, ramps and intuitive borders leave no solution"
    raise Refusal([Fault(message=message)])


def _solver(careful: bool) -> piqp.SparseSolver:
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs, settings.eps_rel = 1e-9, 1e-11
    settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = 1e-9, 1e-13
    settings.eps_primal_inf = settings.eps_dual_inf = 1e-30  # its verdict of infeasibility can come too early
    if careful:  # slower, but withstands flows that are not unique
        settings.iterative_refinement_always_enabled = True
        settings.reg_lower_limit = settings.reg_finetune_lower_limit = 1e-7
    return solver


def _joined(*parts: _Variables) -> _Variables:
    return _Variables(*(np.hstack(arrays) for arrays in zip(*(vars(part).values() for part in parts), strict=True)))


def _incidence(network: Network) -> Array:
    """By `Way`, zone and border: 1 where the zone is the sender."""
    return np.array(
        [[[way.ends(b)[0] == zone for b in network.borders.values()] for zone in network.zones] for way in Way],
        dtype=float,
    )


def _each_mtu(mtus: int, matrix: Array) -> sparse.csr_array:
    return sparse.kron(sparse.eye_array(mtus), sparse.csr_array(matrix), format="csr")
