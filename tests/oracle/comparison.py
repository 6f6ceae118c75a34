"""A cleared day's result against the market that made it, the checks, and the second statement of the method."""

from dataclasses import replace

import numpy as np

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.calculation.hubs.exposure import exposures
from dasec_pipeline.calculation.hubs.step import calculate_hubs
from dasec_pipeline.formats.inbox.frames import rows_from_frames
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.validation.exchange_arrays import zone_flows
from dasec_pipeline.validation.inputs.input_checks import check_inputs
from dasec_pipeline.validation.results.result_checks import check_result

OBJECTIVES = ("absolute", "euphemia", "quadratic")
# A sound market can earn these. test_ramped_loops.py holds the first two against the market's flows.
EARNED = ("flow_undetermined_by_prices", "flow_rests_on_a_cent", "hub_circle")


def with_objective(inputs, objective):
    settings = inputs.network.settings.model_copy(update={"hub_objective": objective})
    return replace(inputs, network=replace(inputs.network, settings=settings))


def disagreements(case, solvers, objectives=OBJECTIVES):
    """A refusal, a degraded result and a caution that is not `EARNED` each count as one."""
    rows = rows_from_frames(case.day, case.topology, **case.tables)
    checks, inputs = check_inputs(rows, network_on(case.topology, case.day), case.day, as_suite=False)
    found = [f"input: {fault}" for check in checks for fault in check.faults if check.blocking or fault.caution]
    found = [line for line in found if "lossy border is not given" not in line]
    if inputs is None:
        return found
    try:
        result = calculate(with_objective(inputs, objectives[0]))
    except Refusal as refusal:
        return [*found, f"refused: {refusal.faults[0]}"]
    found += off_the_market(case, inputs, result)
    for objective in objectives:
        inputs = with_objective(inputs, objective)
        if objective != objectives[0]:
            hubs = calculate_hubs(inputs, result.area_exchanges)
            result = replace(result, hubs=hubs, exposures=exposures(inputs, hubs.exchanges))
        found += [f"caution, {objective}: {w}" for w in result.warnings if w.caution and w.code not in EARNED]
        found += [f"check, {objective}: {c.faults[0]}" for c in check_result(inputs, result) if not c.passed]
        found += [f"verify, {objective}: {d.faults[0]}" for d in distances(inputs, result, solvers) if d.faults]
    return found


def congested(case, inputs):
    """By MTU and border: CNTC borders with no ramp or group, full in the market at a gain that rounding cannot hide."""
    market, network, zones = case.market, inputs.network, list(inputs.network.zones)
    found = np.zeros(market.sent.shape, dtype=bool)
    for n, border in enumerate(network.borders.values()):
        if border.approach == "cntc" and border.name not in network.held_borders:
            length = max(1, (border.resolution_minutes or 0) // inputs.minutes)
            prices = market.prices.reshape(-1, length, len(zones)).mean(axis=1).repeat(length, axis=0)
            start, end = prices[:, zones.index(border.from_zone)], prices[:, zones.index(border.to_zone)]
            for sign, capacity, sender, receiver in zip(
                (1, -1), market.capacity, (start, end), (end, start), strict=True
            ):
                pays = (1 - border.loss) * receiver - sender - border.tariff_eur_per_mwh > 0.025
                found[:, n] |= pays & (sign * market.sent[:, n] > capacity[:, n] - 1e-3)
    return found


def off_the_market(case, inputs, result):
    network = inputs.network
    ours = zone_flows(inputs, result.zone_exchanges).signed(len(network.borders))
    wrong = congested(case, inputs) & (np.abs(ours - case.market.sent) > network.settings.tick_mw)
    return [
        f"market: {list(network.borders)[n]} carries {ours[mtu, n]} in MTU {mtu}, not {case.market.sent[mtu, n]:.2f}"
        for mtu, n in np.argwhere(wrong)[:1]
    ]
