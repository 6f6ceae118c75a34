"""Markets solved analytically. Prices rise from 0 by 0.1 EUR/MWh for each MW; A needs 200 MW, and B 800."""

import numpy as np
import pytest

from dasec_pipeline.generator.clearing import Market, clear
from dasec_pipeline.generator.orders import Orders
from dasec_pipeline.market.directions import net
from tests.calculation.days import border, day


def cleared(borders, capacities, demand=(200, 800), start=np.nan):
    network = day(borders, dict.fromkeys("ABC"[: len(demand)], 0)).network
    books = Orders(np.tile(demand, (2, 1)).astype(float), np.full((2, len(demand), 1), 2000.0), np.array([0.0, 200]))
    ones = np.ones(len(borders))
    prices, sent = clear(Market(network, 60, books, ones, start * ones, np.nan * ones), np.tile(capacities, (2, 2, 1)))
    return [*prices[0], *net(sent)[0]]


@pytest.mark.parametrize(
    ("keys", "capacity", "prices_and_flow"),
    [
        ({}, 1000.0, [50, 50, 300]),
        ({}, 100.0, [30, 70, 100]),
        ({"tariff_eur_per_mwh": 10.0}, 1000.0, [45, 55, 250]),
        ({"loss": 0.5}, 1000.0, [36, 72, 160]),  # 20 + 0.1 f = 0.5 (80 - 0.05 f)
        ({"ramp_forward_mw": 50.0}, 1000.0, [25, 75, 50]),
    ],
)
def test_welfare_is_greatest_and_prices_are_its_duals(keys, capacity, prices_and_flow):
    found = cleared([border("A-B", approach="cntc", **keys)], [capacity], start=0.0)
    assert found == pytest.approx(prices_and_flow, abs=1e-4)


def test_one_full_line_of_a_flow_based_loop_parts_all_three_prices():
    # Two thirds of what A sends B takes the direct line. C, halfway, keeps the mean price and trades nothing.
    found = cleared([border("A-B"), border("A-C"), border("B-C")], [100.0, 999, 999], demand=(200, 800, 500))
    assert found == pytest.approx([35, 65, 50, 100, 50, -50], abs=1e-4)
