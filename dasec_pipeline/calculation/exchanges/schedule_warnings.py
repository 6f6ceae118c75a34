"""What a step did that its reader would not expect, and that is no reason to refuse the day."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dasec_pipeline.calculation.exchanges.line_flows import Flows
from dasec_pipeline.calculation.solving.matrix_form import Array
from dasec_pipeline.calculation.solving.rounding import in_ticks
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.calculation.zones.border_limits import Limits, ends, mw
from dasec_pipeline.calculation.zones.model import flow_before, members, ramped
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs

_LEAST_ALPHA, _MOST_PRICE_PER_ALPHA = 1e-5, 1e7


def free_ramps(inputs: DayInputs) -> Iterable[Fault]:
    for element in ramped(inputs.network):
        if np.isnan(flow_before(inputs, element)):
            message = "the input has no given exchange for the MTU before the day, so the first MTU ramps freely"
            yield Fault(element=element.name, mtu=stamp(inputs.mtus[0]), message=message)


def given_off_grid(inputs: DayInputs) -> Iterable[Fault]:
    tick = inputs.network.settings.tick_mw
    counts = (in_ticks(inputs.given_sent.fillna(0.0), tick) % 1 != 0).sum(axis=0)
    for border, count in zip(inputs.given_sent.columns, counts, strict=True):
        if count:
            yield Fault(element=border, message=f"the given exchange is rounded to {mw(tick)} in {count} MTUs")


def unfilled_spreads(inputs: DayInputs, limits: Limits, flows: Flows, held: Array) -> Iterable[Fault]:
    """Art. 6(3) expects a full border across a spread, unless its own ramp or group holds it."""
    for index, border in enumerate(inputs.network.borders.values()):
        spread, flow = limits.spread[:, index], flows.sent[:, 2 * index] - flows.sent[:, 2 * index + 1]
        for way, sign in enumerate((1, -1)):
            most = limits.most[:, index, way]
            unfilled = sign * flow < np.where(np.isinf(most), 0.0, most) - 1e-6
            mtus = np.flatnonzero((spread[:, way] > spread[:, 1 - way]) & unfilled & ~held[:, index])
            if mtus.size:
                start, end = ends(border, way)
                message = f"{end} is dearer than {start}, yet the net positions leave this CNTC border short of full"
                yield replace(_in_mtus(inputs, border.name, mtus, message), caution=True)


def held_borders(inputs: DayInputs, day: DayModel, x: Array) -> Array:
    """By MTU and border: whether a ramp to either side, or a group's capacity, is at its limit."""
    network, mtu = inputs.network, day.model.mtu
    at_limit = day.program.row_room(x) < 1.5 * network.settings.tick_mw
    ramps = at_limit[day.places(mtu.ramp)]
    ramps[:-1] |= ramps[1:]
    elements = [*network.border_groups.values(), *ramped(network)]
    touches = [[name in members(network, element) for name in network.borders] for element in elements]
    limited = np.hstack([at_limit[day.places(mtu.group_capacity)], ramps])
    held: Array = limited @ np.array(touches, dtype=bool).reshape(len(elements), len(network.borders))
    return held


def strayed(inputs: DayInputs, flows: Flows, optimum: Array, most_ticks: int) -> Iterable[Fault]:
    """`optimum` is what each line sends before rounding."""
    moved = np.abs(flows.sent - optimum)
    far = moved > (most_ticks + 0.01) * inputs.network.settings.tick_mw
    for n in np.flatnonzero(far.any(axis=0)).tolist():
        line = flows.lines[n]
        message = f"to balance in whole ticks, what {line.start} sends is up to {mw(moved[:, n].max())} off its optimum"
        yield _in_mtus(inputs, line.name, np.flatnonzero(far[:, n]), message)


def faint_alpha(inputs: DayInputs) -> Iterable[Fault]:
    settings = inputs.network.settings
    highest = float(np.abs(inputs.prices.fillna(0.0).to_numpy()).max(initial=0))
    least = max(_LEAST_ALPHA, highest / _MOST_PRICE_PER_ALPHA)
    if settings.hub_objective == "absolute" and 0 < settings.alpha < least:
        message = f"below {least:.2g}, at this day's prices, solvers may miss the least volume or its tie-break"
        yield Fault(element="alpha", message=message, caution=True)


def _in_mtus(inputs: DayInputs, element: str, mtus: Array, message: str) -> Fault:
    return Fault(element=element, mtu=stamp(inputs.mtus[mtus[0]]), message=f"{message} ({mtus.size} MTUs in all)")
