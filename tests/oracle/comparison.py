"""A random day's result against the result checks and the second statement of the method, on other solvers."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from dasec_pipeline.api import calculate_day
from dasec_pipeline.formats.inbox.frames import rows_from_frames
from dasec_pipeline.market.network import network_on
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.review.verify.programs import zone_program
from dasec_pipeline.review.verify.solving import Unsolved, optimum
from dasec_pipeline.validation.inputs.alignment import align
from dasec_pipeline.validation.results.exchange_arrays import zone_flows
from dasec_pipeline.validation.results.result_checks import check_result
from tests.oracle.solvers import OtherSolvers


def calculated(case):
    rows = rows_from_frames(case.day, case.topology, **case.tables)
    inputs = align(rows, network_on(case.topology, case.day), case.day)
    return inputs, calculate_day(case.day, case.topology, **case.tables)


def disagreements(case, inputs, result):
    """A degraded result counts as one."""
    if failed := [f"{check.name}: {check.faults[0]}" for check in check_result(inputs, result) if not check.passed]:
        return failed
    found = [str(level.faults[0]) for level in distances(inputs, result, OtherSolvers()) if level.faults]
    if case.exact and not result.residuals.empty:
        found.append("net positions that add up have residuals")
    return found + _cheaper_reversals(inputs, result)


def _cheaper_reversals(inputs, result):
    """Tries every direction of the lossy borders in the first MTU, on days where nothing ties it to others."""
    borders, tick = inputs.network.borders, inputs.network.settings.tick_mw
    lossy = [n for n, (name, b) in enumerate(borders.items()) if b.loss and inputs.given_sent[name].isna().iloc[0]]
    if not lossy or inputs.network.border_groups or any(b.ramp_mw is not None for b in borders.values()):
        return []
    frames = {name: frame.iloc[:1] for name, frame in vars(inputs).items() if isinstance(frame, pd.DataFrame)}
    first = replace(inputs, **frames)
    flows = zone_flows(first, result.zone_exchanges)
    found = []
    for choice in product([False, True], repeat=len(lossy)):
        backward = flows.signed(len(borders)) < 0
        backward[0, lossy] = choice
        program = zone_program(first, flows, backward)
        closed = np.zeros_like(program.held)
        closed[0, 2 * np.array(lossy) + 1 - np.array(choice)] = True
        program.flows = replace(flows, sent=np.where(closed, 0.0, flows.sent))
        try:
            best = optimum(program, OtherSolvers())
        except Unsolved:  # the net positions cannot be met this way round
            continue
        met = all(np.allclose(rows @ best.ravel(), sides, atol=1e-4) for rows, sides in program.equal)
        met &= all(not (rows @ best.ravel() > sides + 1e-4).any() for rows, sides in program.at_most)
        met &= not (closed & (flows.sent > 0) & zone_program(first, flows, flows.signed(len(borders)) < 0).held).any()

        def cost(sent, program=program):
            return (program.linear * sent + program.quadratic * sent**2).sum()

        if met and cost(best + 2 * tick) < cost(flows.sent):
            found.append(f"lossy borders are cheaper when backward is {choice}: {cost(best)} < {cost(flows.sent)}")
    return found
