"""A job for each decision. The commands run these too."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from typing import Any

import dagster as dg

from dasec_pipeline.market.errors import OperationalError, Refusal
from dasec_pipeline.orchestration.decisions import actions
from dasec_pipeline.orchestration.decisions.configs import Decouple, Release, Resend, RollBack
from dasec_pipeline.orchestration.graph.announcing import note_version, version_events
from dasec_pipeline.orchestration.graph.display import database_metadata, notification_metadata
from dasec_pipeline.orchestration.names import DagsterNames
from dasec_pipeline.storage.database.lag import clear_unannounced
from dasec_pipeline.storage.database.loading import holds_newest
from dasec_pipeline.storage.decisions.decoupling import Extent
from dasec_pipeline.storage.home import Home


def decision_jobs(
    home: Home, names: DagsterNames, tell: Callable[[str], None] = lambda _: None
) -> list[dg.JobDefinition]:
    """`tell` gets each line that the run logs about its outcome."""

    def report(context: dg.OpExecutionContext, day: date, done: actions.Done) -> None:
        for line in done.lines:
            context.log.info(line)
            tell(line)
        _materialise(context, home, names, day, done)
        if done.notified.troubles:
            raise OperationalError(
                "\n".join(["the decision stands, but not every party has its files:", *done.notified.troubles])
            )

    @dg.op(name=names.of("release"), out=dg.Out(dg.Nothing))
    def release(context: dg.OpExecutionContext, config: Release) -> None:
        """Sends the day's withheld version to the parties."""
        with in_own_words():
            day = config.delivery_day()
            report(context, day, actions.release_day(home, day, config.actor(context.run), config.version))

    @dg.op(name=names.of("roll_back"), out=dg.Out(dg.Nothing))
    def roll_back(context: dg.OpExecutionContext, config: RollBack) -> None:
        """Publishes an earlier version's inputs and results again under the next number, and notifies."""
        with in_own_words():
            day = config.delivery_day()
            report(context, day, actions.roll_back_day(home, day, config.version, config.actor(context.run)))

    @dg.op(name=names.of("resend"), out=dg.Out(dg.Nothing))
    def resend(context: dg.OpExecutionContext, config: Resend) -> None:
        """Puts the version that a party last got into its outbox again."""
        with in_own_words():
            day = config.delivery_day()
            report(context, day, actions.resend_day(home, day, config.recipient, config.actor(context.run)))

    @dg.op(name=names.of("decouple"), out=dg.Out(dg.Nothing))
    def decouple(context: dg.OpExecutionContext, config: Decouple) -> None:
        """Adds a decoupling of one day to the topology."""
        with in_own_words():
            day = config.delivery_day()
            extent = Extent(config.all, tuple(config.zones), tuple(config.borders), config.nemo or None)
            report(context, day, actions.declare_decoupling(home, day, extent, config.actor(context.run)))

    ops = {"release_day": release, "roll_back_day": roll_back, "resend_day": resend, "declare_decoupling": decouple}
    return [job_of(op, names.of(name)) for name, op in ops.items()]


def job_of(op: dg.OpDefinition, name: str) -> dg.JobDefinition:
    # A decision goes before any day that is queued.
    @dg.job(
        name=name, description=op.description, executor_def=dg.in_process_executor, run_tags={"dagster/priority": "2"}
    )
    def job() -> None:
        op()

    return job


@contextmanager
def in_own_words() -> Iterator[None]:
    try:
        yield
    except (Refusal, OperationalError, OSError) as error:
        raise dg.Failure(str(error), allow_retries=False) from error


def _materialise(
    context: dg.OpExecutionContext, home: Home, names: DagsterNames, day: date, done: actions.Done
) -> None:
    """So that assets downstream follow a roll-back as they do a correction."""

    def made(asset: str, metadata: dict[str, Any]) -> None:
        context.log_event(dg.AssetMaterialization(names.key(asset), metadata=metadata, partition=str(day)))

    if done.version:
        for event in version_events(day, done.version, names):
            context.log_event(event)
        note_version(home, day, context.instance)
    if done.version and holds_newest(home, day):
        made("database", database_metadata(home, day))
        clear_unannounced(home, day)
    if done.notified.sent and not (done.notified.troubles or done.notified.withheld):
        made("notification", notification_metadata(done.notified))
