"""The resource through which the assets of one process share their day."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date

import dagster as dg

from dasec_pipeline.market.errors import OperationalError, Refusal
from dasec_pipeline.orchestration.graph.calculators import Calculator, DaskCalculator
from dasec_pipeline.orchestration.graph.day_run import DayRun
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.graph.display import abridged
from dasec_pipeline.orchestration.graph.settings import SETTINGS, DasecSettings
from dasec_pipeline.orchestration.history.lost_runs import sign_of_life
from dasec_pipeline.orchestration.names import Names
from dasec_pipeline.storage.day_states import Note, leave_note

DAY_RUNS = "dasec_day_runs"


@dataclass
class DayRuns:
    source: Source
    calculator: Calculator
    unattended: bool = False
    resumed: bool = False
    pages_url: str = ""
    _runs: dict[date, DayRun] = field(default_factory=dict)

    @contextmanager
    def day(self, partition: str) -> Iterator[DayRun]:
        """Whatever stops the day is noted for `dasec status`, and shown in the UI in its own words."""
        day, home = date.fromisoformat(partition), self.source.home
        try:
            yield self._runs.setdefault(day, DayRun(self.source, self.calculator, day, self.unattended, self.resumed))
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


def day_runs_resource(source: Source, calculator: Calculator, names: Names) -> dg.ResourceDefinition:
    @dg.resource(required_resource_keys={names.of(SETTINGS)}, description="One run's inputs and results.")
    def day_runs(context: dg.InitResourceContext) -> Iterator[DayRuns]:
        settings: DasecSettings = getattr(context.resources, names.of(SETTINGS))
        assert context.run is not None
        with sign_of_life(source.home, context.run.run_id):
            yield DayRuns(
                source,
                DaskCalculator(settings.dask_address) if settings.dask_address else calculator,
                unattended="dagster/sensor_name" in context.run.tags,
                resumed=context.run.parent_run_id is not None,
                pages_url=settings.pages_url,
            )

    return day_runs
