"""Article 8 as a Pyomo model: Scheduled Exchanges between NEMO trading hubs."""

from collections import defaultdict

import numpy as np
import pyomo.core as pyo

from dasec_pipeline.calculation.exchanges.level_below import add_subdivision
from dasec_pipeline.calculation.exchanges.line_flows import LineFlows
from dasec_pipeline.calculation.exchanges.line_model import received, series
from dasec_pipeline.calculation.exchanges.lines import Line
from dasec_pipeline.calculation.hubs.exposure import exposed_lines, value_per_mw
from dasec_pipeline.calculation.solving.matrix_form import WHOLE_DAY, Array, Program
from dasec_pipeline.calculation.solving.unrolling import DayModel, Expression
from dasec_pipeline.market.inputs import DayInputs


def hub_day(inputs: DayInputs, lines: list[Line], areas: LineFlows, positions: Array) -> DayModel:
    network = inputs.network
    area_line = {(line.name, line.start): n for n, line in enumerate(areas.lines)}
    parents = {n: area_line[line.name, network.hubs[line.start].area] for n, line in enumerate(lines) if line.name}
    model = pyo.ConcreteModel()
    model.mtu = mtu = pyo.Block()
    # Balance (8(1)), sums over each area border, and the line costs that break ties (8(3)).
    values = add_subdivision(mtu, lines, parents, areas, network.hubs, positions)

    # Two hubs of one area share a price, so no optimum sends both ways: the two directions' sum is the larger one.
    inner: dict[str, dict[tuple[str, ...], Expression]] = defaultdict(lambda: defaultdict(int))
    for n, line in enumerate(lines):
        if not line.name:
            inner[network.hubs[line.start].area][tuple(sorted((line.start, line.end)))] += mtu.sent[n]
    crowded = [area for area, exchanges in inner.items() if len(exchanges) > 1]
    mtu.largest = pyo.Var(crowded, bounds=(0, None))

    @mtu.Constraint([(area, *hubs) for area in crowded for hubs in inner[area]])
    def within_largest(mtu: pyo.Block, area: str, *hubs: str) -> Expression:
        return inner[area][hubs] <= mtu.largest[area]

    largest = sum(mtu.largest[area] if area in crowded else sum(inner[area].values()) for area in inner)
    mtu.volume = pyo.Objective(expr=sum(mtu.sent.values()) + largest)

    # NFE (8(2)), summed over the day, as the difference of two parts that are never negative.
    pairs, official = exposed_lines(network), network.settings.hub_objective == "euphemia"
    valued = {n: mtu.sent[n] if official else received(mtu, n) for n in mtu.lines}
    mtu.value = series(mtu.lines)
    model.claim, model.debt = pyo.Var(list(pairs), bounds=(0, None)), pyo.Var(list(pairs), bounds=(0, None))

    @model.Constraint(list(pairs))
    def exposure(model: pyo.ConcreteModel, *pair: str) -> Expression:
        nfe = sum(sign * mtu.value[n] * valued[n] for n, sign in pairs[pair[0], pair[1]].items())
        return nfe == model.claim[pair] - model.debt[pair]

    total, alpha = sum(model.claim[pair] + model.debt[pair] for pair in pairs), network.settings.alpha
    if official:
        model.absolute = pyo.Objective(expr=total + inputs.hours * (alpha * sum(mtu.sent.values()) + largest))
    else:  # 8(3) sums over ordered pairs, so each pair counts twice
        model.absolute = pyo.Objective(expr=2 * total + alpha * inputs.hours * mtu.volume.expr)
    model.quadratic = pyo.Objective(expr=2 * sum(model.claim[pair] ** 2 + model.debt[pair] ** 2 for pair in pairs))
    return DayModel(model, len(inputs.mtus), [*values, (mtu.value, value_per_mw(inputs))])


def without_exposure(program: Program) -> Program:
    rows, columns = np.flatnonzero(program.row_mtu == WHOLE_DAY), np.flatnonzero(program.column_mtu == WHOLE_DAY)
    return program.without(rows).with_bounds(columns, 0.0, 0.0)


def without_largest(day: DayModel, program: Program) -> Program:
    mtu = day.model.mtu
    return program.without(day.places(mtu.within_largest)).with_bounds(day.places(mtu.largest), 0.0, 0.0)
