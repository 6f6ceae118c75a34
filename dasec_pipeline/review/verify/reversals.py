"""Tries each lossy border the other way round. No small change leads there, so the other searches cannot find it."""

from dataclasses import replace

import numpy as np

from dasec_pipeline.market.directions import Array, Way, each_way, either_way, opposite
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.review.verify.programs import StepProgram, on_lines, zone_program
from dasec_pipeline.review.verify.solving import Solvers, optimum_afresh
from dasec_pipeline.validation.exchange_arrays import Flows
from dasec_pipeline.validation.rules.border_rules import BorderRules

_SAME_EUR = 0.01


def with_better_directions(inputs: DayInputs, flows: Flows, rules: BorderRules, solvers: Solvers) -> Array:
    """The published schedule, but for the MTUs in which reversing one lossy border is clearly better."""
    network, better = inputs.network, flows.sent.copy()
    loss = np.array([border.loss for border in network.borders.values()])
    signed = flows.signed(len(loss))
    is_open = (loss > 0) & np.isnan(rules.given) & ~either_way(rules.one_cent)
    untried = is_open & (each_way(signed) < 0) & (rules.most > 0) & opposite(rules.most >= 0) & ~rules.closed
    if not untried.any():
        return better
    published = zone_program(inputs, flows, signed < 0, rules)
    gains = on_lines(flows, np.where(rules.filled, rules.spreads, rules.summed_gains), 0.0)
    steered = np.abs(on_lines(flows, rules.maximised, 0.0))
    # The sum of the net positions fixes the losses, so the rounding of each moves a lossy border many times as far.
    reach = len(network.zones) * network.settings.tick_mw / loss[loss > 0].min()
    for way, mtu, border in np.argwhere(untried).tolist():
        full = rules.most[way, mtu, border] if rules.filled[way, mtu, border] else None
        if (found := optimum_afresh(_reversed(published, mtu, Way(way), border, full), solvers)) is None:
            continue
        own, other = flows.sent[mtu], found[mtu]
        gained = gains[mtu] @ (other - own)
        is_tie = abs(gained) <= _SAME_EUR and not steered[mtu].any()
        cheaper = _cost(published, other + reach * (other > 0)) < _cost(published, np.maximum(own - reach, 0))
        if gained > _SAME_EUR + reach * steered[mtu].sum() or (is_tie and cheaper):
            better[mtu] = other
    return better


def _reversed(program: StepProgram, mtu: int, way: Way, border: int, full: float | None) -> StepProgram:
    """In this one MTU the border runs `way`, and sends `full` if the prices ask that. Other MTUs stay as they are."""
    sent, held = program.flows.sent.copy(), np.ones_like(program.held)
    lines = [way.line(border), Way(1 - way).line(border)]
    held[mtu] = program.held[mtu]
    sent[mtu, lines], held[mtu, lines] = (full or 0.0, 0.0), (full is not None, True)
    return replace(program, flows=replace(program.flows, sent=sent), held=held)


def _cost(program: StepProgram, sent: Array) -> float:
    return float(program.linear @ sent + program.quadratic @ sent**2)
