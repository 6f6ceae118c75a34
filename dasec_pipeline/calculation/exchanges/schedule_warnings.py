"""The warnings that any of the three steps may give."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import wraps
from typing import ParamSpec

import numpy as np

from dasec_pipeline.calculation.exchanges.line_flows import LineFlows
from dasec_pipeline.calculation.solving.matrix_form import Array
from dasec_pipeline.calculation.solving.solvers import unproven_gaps
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import Schedule

Arguments = ParamSpec("Arguments")


def cautioning(level: str) -> Callable[[Callable[Arguments, Schedule]], Callable[Arguments, Schedule]]:
    """Makes a step add a caution if it used a solver's answer that the duals do not prove to be the optimum."""

    def decorate(step: Callable[Arguments, Schedule]) -> Callable[Arguments, Schedule]:
        @wraps(step)
        def cautious(*arguments: Arguments.args, **named: Arguments.kwargs) -> Schedule:
            with unproven_gaps() as gaps:
                schedule = step(*arguments, **named)
            if not gaps:
                return schedule
            message = (
                f"the {level} exchanges balance, but could not be certified as the optimum: the solver stopped at a "
                f"relative gap of {max(gaps):.0e}; check them with dasec verify"
            )
            caution = Fault(message=message, caution=True, code="optimum_uncertified")
            return replace(schedule, warnings=(*schedule.warnings, caution))

        return cautious

    return decorate


def strayed(inputs: DayInputs, flows: LineFlows, optimum: Array, most_ticks: int) -> Iterable[Fault]:
    """`optimum` is what each line sends before rounding."""
    moved = np.abs(flows.sent - optimum)
    far = moved > (most_ticks + 0.01) * inputs.network.settings.tick_mw
    for n in np.flatnonzero(far.any(axis=0)).tolist():
        line = flows.lines[n]
        message = f"to balance in whole ticks, what {line.start} sends is up to {mw(moved[:, n].max())} off its optimum"
        yield in_mtus(inputs, line.name, np.flatnonzero(far[:, n]), message, "rounding_strayed")


def in_mtus(
    inputs: DayInputs,
    element: str,
    mtus: Array,
    message: str,
    code: str,
    caution: bool = False,
    also: Iterable[str] = (),
) -> Fault:
    """One warning for several MTUs, placed at the first. It concerns `element`, and those in `also`."""
    stamps = tuple(map(stamp, inputs.mtus[mtus]))
    return Fault(
        element=element,
        elements=(element, *also),
        mtu=stamps[0],
        mtus=stamps,
        message=f"{message} ({mtus.size} MTU{'s' * (mtus.size > 1)} in all)",
        code=code,
        caution=caution,
    )


def mw(value: float) -> str:
    return f"{value + 0.0:.4f}".rstrip("0").rstrip(".") + " MW"
