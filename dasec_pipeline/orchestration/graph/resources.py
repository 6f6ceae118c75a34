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
from dasec_pipeline.orchestration.graph.settings import SETTINGS, DasecSettings
from dasec_pipeline.orchestration.history.actors import actor_of
from dasec_pipeline.orchestration.history.files import log_kept_open
from dasec_pipeline.orchestration.history.lost_runs import sign_of_life
from dasec_pipeline.orchestration.history.our_runs import claim, is_to_publish
from dasec_pipeline.orchestration.names import BACKFILL_TAG, DagsterNames
from dasec_pipeline.storage.record.events import PROGRAM, Actor

DAY_RUNS = "dasec_day_runs"


@dataclass
class DayRuns:
    source: Source
    calculator: Calculator
    actor: Actor = PROGRAM
    resumed: bool = False
    pages_url: str = ""
    publishes: bool = True
    _runs: dict[date, DayRun] = field(default_factory=dict)

    @contextmanager
    def day(self, partition: str) -> Iterator[DayRun]:
        """Whatever stops the day goes into its record, and is shown in the UI in its own words."""
        day = date.fromisoformat(partition)
        new = DayRun(self.source, self.calculator, day, self.actor, self.resumed, self.publishes)
        run = self._runs.setdefault(day, new)
        try:
            yield run
        except Refusal as refusal:
            raise dg.Failure(f"{day} is refused:\n{run.record.refused(refusal)}", allow_retries=False) from refusal
        except (OperationalError, OSError) as error:
            run.record.failed(str(error))
            raise dg.Failure(f"{day} failed: {error}") from error
        except Exception as error:
            run.record.failed(repr(error))
            raise


def day_runs_resource(source: Source, calculator: Calculator, names: DagsterNames) -> dg.ResourceDefinition:
    @dg.resource(required_resource_keys={names.of(SETTINGS)}, description="One run's inputs and results.")
    def day_runs(context: dg.InitResourceContext) -> Iterator[DayRuns]:
        settings: DasecSettings = getattr(context.resources, names.of(SETTINGS))
        assert context.run is not None and context.instance is not None
        claim(context.instance, context.run, names)
        # The UI follows a run by the changes to its own log, so only a backfill's is kept open.
        log = context.run.run_id if BACKFILL_TAG in context.run.tags else "index"
        with sign_of_life(source.home, context.run.run_id), log_kept_open(source.home, log):
            yield DayRuns(
                source,
                DaskCalculator(settings.dask_address) if settings.dask_address else calculator,
                actor_of(context.run),
                resumed=context.run.parent_run_id is not None,
                pages_url=settings.pages_url,
                publishes=is_to_publish(context.instance, context.run, names),
            )

    return day_runs
