"""Why a zone border's exchange has its value, in one MTU or over the day."""

from collections import defaultdict
from datetime import datetime, time

import numpy as np
import pandas as pd

from dasec_pipeline.arithmetic.signed_flows import net_lines
from dasec_pipeline.market.directions import Way
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.review.explain.elements import SEPARATORS as SEPARATORS
from dasec_pipeline.review.explain.elements import named
from dasec_pipeline.review.explain.holds import BY_OTHER_LIMITS, Hold, holds, prices_at
from dasec_pipeline.review.explain.phrases import DECOUPLED, heading, mtu_at, periods, sending, table
from dasec_pipeline.review.explain.routes import Step, both_steps, described, other_routes
from dasec_pipeline.validation.exchange_arrays import zone_flows
from dasec_pipeline.validation.rules.allowances import NOISE_MW
from dasec_pipeline.validation.rules.border_rules import border_rules
from dasec_pipeline.validation.rules.gains import price_gains

_BY_COSTS = Hold("set by costs", "moving power to or from another open route would not cost less (Art. 6)")


def explain(inputs: DayInputs, zone_exchanges: pd.DataFrame, border: str, at: time | datetime) -> str:
    """A paragraph for the border; two zone names stand for every border between them."""
    mtu = mtu_at(inputs, at)
    names = [element.name for element in named(inputs.network, border) if element.kind == "zone border"]
    if not names:
        raise Refusal([Fault(element=border, message="is no border between bidding zones")])
    return "\n\n".join("\n".join(explain_zone_border(inputs, zone_exchanges, name, mtu)) for name in names)


def explain_zone_border(inputs: DayInputs, zone_exchanges: pd.DataFrame, name: str, mtu: int | None) -> list[str]:
    flows = zone_flows(inputs, zone_exchanges)
    line = next(line for line in net_lines(flows) if line.name == name)
    lines = [heading(inputs, name, mtu), *sending(inputs, line, mtu)]
    if name in inputs.network.decoupled_borders:
        return [*lines, DECOUPLED]
    signed = flows.signed(len(inputs.network.borders))
    return lines + (_reasons_of_day(inputs, signed, name) if mtu is None else _reasons(inputs, signed, name, mtu))


def _reasons(inputs: DayInputs, signed: np.ndarray, name: str, mtu: int) -> list[str]:
    held = holds(inputs, signed, mtu)
    lines = [f"{hold.title}: {hold.detail}." for hold in held[name] or [_BY_COSTS]]
    lines += _gains(inputs, signed, name, mtu)
    if all(hold.reason == BY_OTHER_LIMITS for hold in held[name]):
        steps = {b.name: both_steps(b, signed[mtu, n]) for n, b in enumerate(inputs.network.borders.values())}
        direct = max(steps[name], key=lambda step: step.flow_mw)
        in_domain = set(inputs.flow_based_positions.iloc[mtu].dropna().index)
        lines += _comparison(direct, [step for pair in steps.values() for step in pair], held, in_domain)
    return lines


def _gains(inputs: DayInputs, signed: np.ndarray, name: str, mtu: int) -> list[str]:
    """What the CNTC rule saw, if it applies."""
    border, column, gains = inputs.network.borders[name], list(inputs.network.borders).index(name), price_gains(inputs)
    rules, at = border_rules(inputs), np.s_[:, mtu, column]
    if border.approach != "cntc" or not np.isnan(rules.given[mtu, column]) or np.isnan(gains.per_mw[at]).any():
        return []
    costs = [f"a loss of {100 * border.loss:g}%"] * bool(border.loss)
    costs += [f"a tariff of {border.tariff_eur_per_mwh:g} EUR/MWh"] * bool(border.tariff_eur_per_mwh)
    lines = [f"Gain of a MWh, with {prices_at(inputs, column, mtu)}{', after ' * bool(costs)}{' and '.join(costs)}:"]
    unfilled = rules.departures(signed)[mtu, column] > NOISE_MW
    for way in Way:
        verdict = "too small to tell from the rounding of prices, which counts as none"
        if rules.loop_gains[at][way]:
            verdict = "too small to fill or close it, but it counts in the sum of gains round its loop"
        if unfilled and rules.one_cent[at][way]:
            verdict = "one cent that could not be filled, which counts as none"
        elif gains.positive[at][way] or gains.negative[at][way]:
            verdict = "a sure gain" if gains.positive[at][way] else "a sure loss"
        lines.append(f"  {' > '.join(way.ends(border))}: {round(gains.per_mw[at][way], 4) + 0.0:g} EUR, {verdict}")
    return lines


def _reasons_of_day(inputs: DayInputs, signed: np.ndarray, name: str) -> list[str]:
    rules = border_rules(inputs)
    when: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(signed), dtype=bool))
    for mtu in range(len(signed)):
        for hold in holds(inputs, signed, mtu, rules)[name] or [_BY_COSTS]:
            when[hold.title][mtu] = True
    commonest = sorted(when.items(), key=lambda item: -item[1].sum())
    rows = [(title, str(mtus.sum()), periods(inputs, mtus)) for title, mtus in commonest]
    return table(("Reason", "MTUs", "When"), rows, range(1, 2))


def _comparison(direct: Step, steps: list[Step], held: dict[str, list[Hold]], in_domain: set[str]) -> list[str]:
    free = other_routes(direct, [step for step in steps if not held[step.border.name]], in_domain)
    firsts = {route[0].border.name for route in free}
    closed = [route for route in other_routes(direct, steps, in_domain) if route[0].border.name not in firsts]
    lines = [f"Marginal cost of a MW from {direct.start} to {direct.end}:", f"  {described((direct,))}"]
    for route in free + closed:
        # A border that others have cornered is no cause in itself.
        causes = [(step.border.name, hold.reason) for step in route for hold in held[step.border.name][:1]]
        causes = [cause for cause in causes if cause[1] != BY_OTHER_LIMITS] or causes
        lines.append(f"  {described(route)}" + "".join(f"; {name}: {reason}" for name, reason in causes))
    return lines
