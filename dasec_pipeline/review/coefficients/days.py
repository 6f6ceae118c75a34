"""Days straight from an input folder, for the reviews that publish nothing."""

from collections.abc import Iterable
from datetime import date

from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.market.errors import Fault, Refusal, condensed
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.origin import MADE_UP_NOTICE
from dasec_pipeline.storage.drafting.corrections import is_made_up
from dasec_pipeline.validation.inputs.alignment import align, examine, no_results
from dasec_pipeline.validation.inputs.input_checks import check_inputs
from dasec_pipeline.validation.inputs.losses.balances import Balances
from dasec_pipeline.validation.inputs.losses.day_sums import balances
from dasec_pipeline.validation.inputs.requirements import NAMES, POSITIONS, TIMES, UNIQUE


def checked_inputs(folder: InputFolder, day: date) -> DayInputs:
    return align(folder.rows(day), network_on(folder.topology, day), day)


def loss_balances(folder: InputFolder, day: date) -> Balances:
    """Refuses a day that is unreadable or lacks a net position, but none for what a wrong loss can cause."""
    rows, network = folder.rows(day), network_on(folder.topology, day)
    if network.fully_decoupled:
        raise Refusal([Fault(message="the market was fully decoupled")])
    inputs, requirements = examine(rows, network, day)
    faults = [*rows.faults, *no_results(rows, network, day)] or [
        fault
        for requirement in requirements
        if requirement.check in (NAMES, TIMES, UNIQUE, POSITIONS)
        for fault in requirement.faults(requirement.offending(), inputs.minutes)
    ]
    if faults:
        raise Refusal(faults)
    return balances(inputs)


def doubts(folder: InputFolder, inputs: DayInputs, warnings: Iterable[Fault] = ()) -> list[str]:
    """Lines for the cautions of the day's input, for those among `warnings`, and for made-up input."""
    rows = folder.rows(inputs.day)
    checks, _ = check_inputs(rows, inputs.network, inputs.day, as_suite=False)
    faults = [*warnings, *(fault for check in checks for fault in check.faults)]
    lines = [f"{inputs.day} CAUTION: {line}" for line in condensed(fault for fault in faults if fault.caution)]
    return [*lines, MADE_UP_NOTICE] if is_made_up(rows, inputs.network, inputs.day) else lines


def first_reason(refusal: Refusal) -> str:
    others = len(refusal.faults) - 1
    return f"{refusal.faults[0]}" + (f" (and {others} more)" if others else "")
