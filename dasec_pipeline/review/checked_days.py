"""A range of days straight from an input folder, for reviews that publish nothing."""

from datetime import date

from dasec_pipeline.formats.folder import InputFolder
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.validation.input_checks import check_inputs


def checked_inputs(folder: InputFolder, topology: Topology, day: date) -> DayInputs:
    checks, inputs = check_inputs(folder.rows(day), network_on(topology, day), day)
    if inputs is None:
        raise Refusal(fault for check in checks if check.blocking for fault in check.faults)
    return inputs


def first_reason(refusal: Refusal) -> str:
    others = len(refusal.faults) - 1
    return f"{refusal.faults[0]}" + (f" (and {others} more)" if others else "")
