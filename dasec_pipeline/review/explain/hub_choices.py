"""What else the hubs could have exchanged, with the same net positions and the same area exchanges."""

import numpy as np
import pandas as pd
from scipy import optimize, sparse

from dasec_pipeline.arithmetic.balances import incidence
from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.validation.exchange_arrays import area_flows, area_lines, hub_flows, membership

Pair = tuple[str, str]  # of CCPs, sorted
_STAYING_CLOSE = 1e-3  # against 1 for exposure itself: of equally good schedules, one that moves few other pairs
_SPARE_EUR = 0.001


def by_pair(exposures: pd.DataFrame) -> dict[Pair, float]:
    return {(one, other): nfe for one, other, nfe in exposures.itertuples(index=False)}


class HubChoices:
    """The balanced schedules around the published one. Arrays are MTUs by hub lines."""

    def __init__(self, inputs: DayInputs, result: DayResult) -> None:
        network, areas = inputs.network, area_flows(inputs, result.area_exchanges)
        self.flows, self.stated = hub_flows(inputs, result.hub_exchanges), by_pair(result.exposures)
        self._crossing = membership(area_lines(inputs), areas.lines)
        self._senders, self._receivers = incidence((line[1:] for line in self.flows.lines), network.hubs)
        inside, above = ~self._crossing.any(axis=1), areas.sent @ self._crossing.T
        self._open = inside | (above > 0)
        self._kept = np.divide(areas.received @ self._crossing.T, above, out=np.ones(above.shape), where=above > 0)
        prices = inputs.prices[[network.zone_of_hub(line.to_hub) for line in network.hub_lines]].to_numpy(dtype=float)
        self.eur_per_mw = inputs.hours * np.nan_to_num(prices)  # received; a price is missing only where none is needed
        ccps = [network.ccp_pair(line) for line in network.hub_lines]
        # For each pair and line: 1 from the first CCP to the second, -1 the other way, else 0.
        self.signs: dict[Pair, np.ndarray] = {
            pair: np.array([(each == pair) - (each == pair[::-1]) for each in ccps])
            for pair in sorted({(min(each), max(each)) for each in ccps if each})
        }

    def values(self, pair: Pair) -> np.ndarray:
        """What each published exchange adds to the pair's NFE."""
        return self.signs[pair] * self.eur_per_mw * self.flows.received

    def least_sent(self, line: int, mtu: int) -> float:
        """What the line must carry in any balanced schedule."""
        balances, sent = self._balances(mtu), self.flows.sent[mtu, self._open[mtu]]
        cost = (np.flatnonzero(self._open[mtu]) == line).astype(float)
        return float(cost @ _solved(cost, balances, balances @ sent))

    def nearest_to_zero(self, pair: Pair) -> float:
        """The pair's NFE if nothing else counted."""
        worth = self._worth(pair)
        side, balances = np.sign(self.values(pair).sum()), self._all_balances()
        # Hubs that hold each other's CCPs can pass value round without end, so the search stops at zero.
        rows = sparse.block_array([[balances, None], [sparse.csr_array([side * worth]), sparse.csr_array([[-1.0]])]])
        totals = np.append(balances @ self.flows.sent[self._open], 0.0)
        return float(side * _solved(np.append(np.zeros(len(worth)), 1.0), rows, totals)[-1])

    def exposures_if(self, pair: Pair, nfe: float) -> dict[Pair, float]:
        """Every pair's NFE in a schedule of least absolute exposure among those that give this pair `nfe`."""
        worth, balances = sparse.csr_array([self._worth(each) for each in self.signs]), self._all_balances()
        sent, count = self.flows.sent[self._open], len(self.signs)
        # Beside the exchanges: each NFE's positive and negative part, then those of its change.
        parts = sparse.hstack([-sparse.eye_array(count), sparse.eye_array(count)])
        rows = sparse.block_array([[balances, None, None], [worth, parts, None], [None, parts, -parts]])
        totals = np.concatenate([balances @ sent, np.zeros(count), -(worth @ sent)])
        cost = np.repeat([0.0, 1.0, _STAYING_CLOSE], [len(sent), 2 * count, 2 * count])
        most, own = np.full(len(cost), np.inf), len(sent) + list(self.signs).index(pair)
        most[[own, own + count]] = abs(nfe) + _SPARE_EUR
        return dict(zip(self.signs, worth @ _solved(cost, rows, totals, most)[: len(sent)], strict=True))

    def _worth(self, pair: Pair) -> np.ndarray:
        return (self.signs[pair] * self.eur_per_mw * self._kept)[self._open]

    def _balances(self, mtu: int) -> sparse.csr_array:
        """For the open lines: each hub's net position, and each area border's sum."""
        rows = np.hstack([self._senders - self._kept[mtu, :, None] * self._receivers, self._crossing])
        return sparse.csr_array(rows[self._open[mtu]].T)

    def _all_balances(self) -> sparse.csr_array:
        return sparse.block_diag([self._balances(mtu) for mtu in range(len(self._open))], format="csr")


def _solved(
    cost: np.ndarray, rows: sparse.sparray, totals: np.ndarray, most: np.ndarray | float = np.inf
) -> np.ndarray:
    bounds = np.column_stack([np.zeros(len(cost)), np.broadcast_to(most, len(cost))])
    answer = optimize.linprog(cost, A_eq=rows, b_eq=totals, bounds=bounds, method="highs-ipm")
    if not answer.success:
        raise OperationalError(f"the other balanced schedules could not be searched: {answer.message}")
    return np.asarray(answer.x)
