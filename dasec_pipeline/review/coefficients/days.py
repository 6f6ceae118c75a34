"""Days straight from an input folder, for the reviews that publish nothing."""

from datetime import date

from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import network_on
from dasec_pipeline.validation.inputs.alignment import align


def checked_inputs(folder: InputFolder, day: date) -> DayInputs:
    return align(folder.rows(day), network_on(folder.topology, day), day)


def first_reason(refusal: Refusal) -> str:
    others = len(refusal.faults) - 1
    return f"{refusal.faults[0]}" + (f" (and {others} more)" if others else "")
