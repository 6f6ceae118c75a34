"""The resource through which a run's assets share their day."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

import dagster as dg

from dasec_pipeline.market.errors import OperationalError, Refusal
from dasec_pipeline.orchestration.graph.calculators import Calculator
from dasec_pipeline.orchestration.graph.day_run import DayRun
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.graph.display import abridged
from dasec_pipeline.orchestration.history.instance import sign_of_life
from dasec_pipeline.storage.day_states import Note, leave_note


class DayRuns:
    def __init__(self, source: Source, calculator: Calculator, unattended: bool = False) -> None:
        self._source, self._calculator, self._unattended = source, calculator, unattended
        self._runs: dict[date, DayRun] = {}

    @contextmanager
    def day(self, partition: str) -> Iterator[DayRun]:
        """Whatever stops the day is noted for `dasec status`, and shown in the UI in its own words."""
        day, home = date.fromisoformat(partition), self._source.home
        try:
            yield self._runs.setdefault(day, DayRun(self._source, self._calculator, day, self._unattended))
        except Refusal as refusal:
            reason = abridged([str(fault) for fault in refusal.faults])
            leave_note(home, day, Note("refused", reason))
            raise dg.Failure(f"{day} is refused:\n{reason}", allow_retries=False) from refusal
        except (OperationalError, OSError) as error:
            leave_note(home, day, Note("failed", str(error)))
            raise dg.Failure(f"{day} failed: {error}") from error
        except Exception as error:
            leave_note(home, day, Note("failed", repr(error)))
            raise

    def store(self) -> list[str]:
        """Why the database could not take the run's days, if it could not."""
        return [trouble for run in self._runs.values() if (trouble := run.store())]


@dg.resource(required_resource_keys={"source", "calculator"}, description="One run's inputs and results.")
def day_runs(context: dg.InitResourceContext) -> Iterator[DayRuns]:
    source = context.resources.source
    assert context.run is not None
    with sign_of_life(source.home, context.run.run_id):
        runs = DayRuns(source, context.resources.calculator, "dagster/sensor_name" in context.run.tags)
        try:
            yield runs
        finally:  # last, so that the database can neither delay a publication nor stop one
            for trouble in runs.store():
                assert context.log is not None
                context.log.warning(trouble)
