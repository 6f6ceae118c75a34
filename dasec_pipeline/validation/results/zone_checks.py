"""Zone exchanges against Article 6."""

import numpy as np

from dasec_pipeline.market.directions import Way, by_line, each_way
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.validation.exchange_arrays import Flows, faults_where, megawatts, zone_flows
from dasec_pipeline.validation.results.balance_checks import (
    allowance_faults,
    balance_faults,
    decoupling_faults,
    degraded_faults,
    exchange_text,
    value_faults,
)
from dasec_pipeline.validation.rules.allowances import NOISE_MW, zone_allowances
from dasec_pipeline.validation.rules.border_rules import BorderRules, border_rules


def zone_faults(inputs: DayInputs, zones: Schedule, rules: BorderRules | None = None) -> dict[str, list[Fault]]:
    network, flows, rules = inputs.network, zone_flows(inputs, zones.exchanges), rules or border_rules(inputs)
    flow_based = np.array(
        [name in network.borders and network.borders[name].approach == "flow_based" for name, *_ in flows.lines]
    )
    total = "zone", inputs.zone_positions, flows.positions(list(network.zones))
    in_domain = "flow_based", inputs.flow_based_positions, flows.positions(list(network.zones), flow_based)
    return {
        **value_faults(inputs, flows),
        "balance": balance_faults(inputs, *total, zones.residuals),
        "flow_based_balance": balance_faults(inputs, *in_domain, zones.residuals),
        "residual_allowance": [
            *allowance_faults(inputs, *total, zone_allowances(inputs, "zone")),
            *allowance_faults(inputs, *in_domain, zone_allowances(inputs, "flow_based")),
        ],
        "losses": _loss_faults(inputs, flows),
        "decoupling": decoupling_faults(inputs, flows, network.decoupled_borders),
        "not_degraded": degraded_faults(zones),
        **_rule_faults(inputs, flows, rules),
    }


def _loss_faults(inputs: DayInputs, flows: Flows) -> list[Fault]:
    borders, tick = inputs.network.borders, inputs.network.settings.tick_mw
    expected = flows.sent * np.array([1 - borders[name].loss if name in borders else 1.0 for name, *_ in flows.lines])
    given = inputs.given_received[list(borders)].to_numpy(dtype=float)
    stated = np.full_like(expected, np.nan)
    stated[:, : len(Way) * len(borders)] = by_line(each_way(given))
    as_given = (flows.sent > 0) & (stated >= 0)
    expected = np.where(as_given, np.minimum(stated, flows.sent), expected)
    return faults_where(
        np.abs(flows.received - expected) > tick / 2 + NOISE_MW,
        inputs,
        flows.labels,
        lambda at: f"{exchange_text(flows, at)}, where {megawatts(expected[at])} should arrive",
    )


def _rule_faults(inputs: DayInputs, flows: Flows, rules: BorderRules) -> dict[str, list[Fault]]:
    count, tick = len(inputs.network.borders), inputs.network.settings.tick_mw
    signed = flows.signed(count)
    limited = signed @ rules.members
    excess = np.maximum(limited - rules.highest, rules.lowest - limited)
    change = np.diff(limited, axis=0, prepend=rules.before[None])
    ramp = np.where(change > 0, rules.most_change[Way.FORWARD], rules.most_change[Way.BACKWARD])
    capacity = np.stack([rules.highest[:, :count], rules.lowest[:, :count]])
    departure = np.where(rules.one_cent.any(axis=0), 0.0, rules.departures(signed))
    at_capacity = (np.abs(capacity - signed) < tick + NOISE_MW).any(axis=0)
    off_given = np.abs(signed - rules.given) > np.where(at_capacity, tick - NOISE_MW, tick / 2 + NOISE_MW)
    uphill = (rules.barred * each_way(signed)).max(axis=0) > NOISE_MW
    names = rules.limited
    return {
        "given_exchanges": faults_where(
            off_given,
            inputs,
            names,
            lambda at: f"carries {megawatts(signed[at])}, but {megawatts(rules.given[at])} is given",
        ),
        "capacities": faults_where(
            excess > NOISE_MW, inputs, names, lambda at: f"passes its capacity by {megawatts(excess[at])}"
        ),
        "ramps": faults_where(
            np.abs(change) > ramp + NOISE_MW,
            inputs,
            names,
            lambda at: f"changes by {megawatts(abs(change[at]))}, where {megawatts(ramp[at])} is allowed",
        ),
        "intuitiveness": faults_where(
            uphill, inputs, names, lambda at: f"carries {megawatts(abs(signed[at]))} toward the cheaper zone"
        ),
        "cntc": faults_where(
            departure > NOISE_MW,
            inputs,
            names,
            lambda at: f"is {megawatts(departure[at])} off what the prices ask of a CNTC border",
        ),
    }
