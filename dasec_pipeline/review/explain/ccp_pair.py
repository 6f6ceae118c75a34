"""Which borders and hours make up the exposure between two CCPs, and what keeps it from being lower."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from dasec_pipeline.market.errors import Fault, OperationalError, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.review.explain.hub import objective
from dasec_pipeline.review.explain.hub_choices import HubChoices, Pair, by_pair
from dasec_pipeline.review.explain.phrases import clock, euros, heading, table
from dasec_pipeline.validation.exchange_arrays import label
from dasec_pipeline.validation.findings import number
from dasec_pipeline.validation.results.hub_checks import HALF_A_CENT_EUR

_MOST_PAIRS = 6


def explain_ccp_pair(inputs: DayInputs, result: DayResult, pair: Pair, mtu: int | None) -> list[str]:
    choices, name = HubChoices(inputs, result), _name(pair)
    values, nfe = choices.values(pair), choices.stated[pair]
    if abs(values.sum() - nfe) > HALF_A_CENT_EUR:
        message = f"is stated as {euros(nfe)} EUR, but the hub exchanges give {euros(values.sum())}; run `dasec verify`"
        raise Refusal([Fault(element=name, message=message)])
    lines = [
        heading(inputs, name, mtu),
        f"The day's NFE is {euros(nfe)} EUR: the value that {pair[0]}'s hubs deliver to {pair[1]}'s, "
        "less the value that they take from them.",
    ]
    if mtu is not None:
        return lines + _by_line(inputs, choices, pair, mtu)
    network = inputs.network
    places = [line.area_border or f"inside {network.hubs[line.from_hub].area}" for line in network.hub_lines]
    by_place = pd.Series(values.sum(axis=0)).groupby(places).sum()
    by_place = by_place[by_place != 0].sort_values(key=abs, ascending=False, kind="stable")
    in_hour = round(1 / inputs.hours)
    hours = [clock(inputs, start) for start in range(0, len(values), in_hour)]
    by_hour = values.sum(axis=1).reshape(-1, in_hour).sum(axis=1)
    lines += _parts("Border", list(by_place.index), by_place.to_numpy(), nfe)
    lines += _parts("Hour", hours, by_hour, nfe) if len(by_place) else []
    return [*lines, "", *_why_not_lower(inputs, result, choices, pair), *_gain(inputs, result, pair)]


def _parts(kind: str, names: Sequence[str], values: np.ndarray, total: float) -> list[str]:
    rows = [*zip(names, map(euros, _in_cents(values, total)), strict=True), ("Total", euros(total))]
    return ["", *table((kind, "EUR"), rows, range(1, 2))]


def _in_cents(values: np.ndarray, total: float) -> np.ndarray:
    """Rounded so that they add up to the total: those nearest to the next cent go up, and the rest down."""
    cents = np.floor(100 * values)
    cents[np.argsort(cents - 100 * values, kind="stable")[: round(100 * total - cents.sum())]] += 1
    return cents / 100


def _by_line(inputs: DayInputs, choices: HubChoices, pair: Pair, mtu: int) -> list[str]:
    values, received = choices.values(pair)[mtu], choices.flows.received[mtu]
    used = sorted(np.flatnonzero(choices.signs[pair] * received), key=lambda n: -abs(values[n]))
    total = round(values.sum(), 2)
    rows = [
        (label(choices.flows.lines[n]), number(received[n]), euros(choices.eur_per_mw[mtu, n] / inputs.hours), euros(v))
        for n, v in zip(used, _in_cents(values[used], total), strict=True)
    ]
    return table(
        ("Exchange", "Received MW", "EUR/MWh", "EUR"), [*rows, ("This MTU", "", "", euros(total))], range(1, 4)
    )


def _why_not_lower(inputs: DayInputs, result: DayResult, choices: HubChoices, pair: Pair) -> Iterator[str]:
    stated, settings = choices.stated, inputs.network.settings
    nfe, tick = stated[pair], settings.tick_mw
    if nfe == 0:
        yield "It could not be lower."
        return
    # What a tick of error on a pair's dearest exchange in every MTU would add up to.
    dearest = np.abs(choices.eur_per_mw * (choices.flows.sent > 0))
    traces = {each: tick * (dearest * np.abs(signs)).max(axis=1).sum() for each, signs in choices.signs.items()}
    floor, rounding = choices.nearest_to_zero(pair), traces[pair]
    held = "Held by the balances: with these hub net positions and area exchanges, no schedule brings it nearer zero"
    if abs(nfe - floor) <= HALF_A_CENT_EUR:
        yield f"{held}."
        return
    if abs(nfe - floor) <= rounding:
        lead = f"{held} than {euros(floor)} EUR. The rest" if round(floor, 2) else "As good as zero: it"
        yield f"{lead} is within the {euros(rounding)} EUR that rounding to {tick:g} MW can leave."
        return
    instead = choices.exposures_if(pair, floor)
    squared = settings.hub_objective == "quadratic"
    totals = [float(np.linalg.norm(list(each.values()), 2 if squared else 1)) for each in (stated, instead)]
    rise, alone = totals[1] - totals[0], f"alone it could go to {euros(floor)} EUR"
    if rise < -sum(traces.values()):
        yield f"Not held by the balances or the other pairs: {alone}, with less exposure in all."
    elif result.hubs.degraded:
        yield f"Not known, as the day is degraded: {alone} with no gain in all, but a value on the way may be better."
    elif rise <= sum(traces.values()):
        yield f"Held by the other pairs: {alone}, but they would take on as much, up to rounding."
    else:
        yield f"Held by the other pairs: {alone}, but they would take on more than it sheds{', in squares' * squared}."
    moved = [each for each in stated if each == pair or abs(instead[each] - stated[each]) > traces[each] + 0.01]
    moved.sort(key=lambda each: (each != pair, -abs(instead[each] - stated[each])))
    rows = [[_name(each), euros(stated[each]), euros(instead[each])] for each in moved[:_MOST_PAIRS]]
    rows.append(["Root of all pairs' squared NFE" if squared else "Absolute NFE of all pairs", *map(euros, totals)])
    yield from table(("EUR", "Published", "With this pair at its lowest"), rows, range(1, 3))
    yield from objective(inputs.network, result)


def _gain(inputs: DayInputs, result: DayResult, pair: Pair) -> list[str]:
    """It is only a comparison, so a solver that gives up on it does not stop the explanation."""
    from dasec_pipeline.calculation.hubs.exposure import exposures
    from dasec_pipeline.calculation.hubs.step import least_volume_hubs

    try:
        schedule = least_volume_hubs(inputs, result.area_exchanges)
    except OperationalError:
        schedule = None
    if schedule is None or schedule.degraded:
        return ["The schedule of least volume, which ignores exposure, could not be calculated."]
    nfe = by_pair(exposures(inputs, schedule.exchanges))
    return [
        f"The schedule of least volume, which ignores exposure, would give this pair {euros(nfe[pair])} EUR. Over all "
        f"pairs it would leave {euros(sum(map(abs, nfe.values())))} EUR, "
        f"against the published {euros(result.exposures['nfe_eur'].abs().sum())}."
    ]


def _name(pair: Pair) -> str:
    return f"NFE({pair[0]}|{pair[1]})"
