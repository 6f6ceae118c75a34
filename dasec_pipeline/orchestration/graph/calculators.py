"""Where the three steps are solved: in the run's own process, or on a Dask cluster."""

import importlib
import threading
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from dasec_pipeline import __version__
from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import Schedule

# Pyomo keeps global state while it builds a model, so a Dask worker's threads take turns.
_SOLVING = threading.Lock()


class Calculator(Protocol):
    def __call__(self, step: str, inputs: DayInputs, *upstream: pd.DataFrame) -> Schedule:
        """`step` is zones, areas or hubs."""

    def __hash__(self) -> int: ...


def calculate_here(step: str, inputs: DayInputs, *upstream: pd.DataFrame) -> Schedule:
    with _SOLVING:
        module = importlib.import_module(f"dasec_pipeline.calculation.{step}.step")
        schedule: Schedule = getattr(module, f"calculate_{step}")(inputs, *upstream)
        return schedule


@dataclass(frozen=True)
class DaskCalculator:
    """The cluster gets inputs and returns schedules. It never sees the home."""

    address: str

    def __call__(self, step: str, inputs: DayInputs, *upstream: pd.DataFrame) -> Schedule:
        try:
            from distributed import Client, KilledWorker
            from distributed.client import FutureCancelledError
        except ImportError as error:
            raise OperationalError("--dask needs the optional extra: install dasec[dask]") from error
        try:
            with Client(self.address, set_as_default=False, timeout=30) as client:
                client.wait_for_workers(1, timeout=120)
                future = client.submit(_calculate_there, __version__, step, inputs, *upstream, pure=False)
                schedule: Schedule = future.result()
                return schedule
        except (OSError, KilledWorker, FutureCancelledError) as error:
            raise OperationalError(f"the Dask cluster at {self.address} did not calculate {step}: {error}") from error


def _calculate_there(coordinator: str, step: str, inputs: DayInputs, *upstream: pd.DataFrame) -> Schedule:
    if coordinator != __version__:
        raise OperationalError(f"a Dask worker has dasec {__version__}, and the coordinator {coordinator}")
    return calculate_here(step, inputs, *upstream)
