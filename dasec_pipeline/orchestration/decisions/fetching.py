"""The job that fetches a day into the inbox, and its schedule, which is off until somebody turns it on."""

from dataclasses import replace
from datetime import date, timedelta

import dagster as dg

from dasec_pipeline.market import clock
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.orchestration.decisions.configs import Fetch
from dasec_pipeline.orchestration.decisions.jobs import in_own_words, job_of
from dasec_pipeline.orchestration.names import QUIET_CONSOLE, DagsterNames
from dasec_pipeline.orchestration.service.watching.day_alerts import meets_deadline
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.events import Actor

_EVERY_FIVE_MINUTES = ["45-59/5 12 * * *", "*/5 13-16 * * *"]  # from the coupling's usual end, in market time
_UNFINISHED = (dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED)


def fetch_job(home: Home, names: DagsterNames) -> dg.JobDefinition:
    @dg.op(name=names.of("fetch"), out=dg.Out(dg.Nothing))
    def fetch(context: dg.OpExecutionContext, config: Fetch) -> None:
        """Downloads a day's results into the inbox, where the arrivals sensor finds them."""
        with in_own_words():
            day, actor = config.delivery_day() if config.day else _tomorrow(), config.actor(context.run)
            actor.require_name_and_reason()
            if "dagster/schedule_name" in context.run.tags:
                actor = replace(actor, trigger="schedule")
            for line in _fetch(home, day, config.source, actor):
                context.log.info(line)

    return job_of(fetch, names.of("fetch_day"))


def fetch_schedule(home: Home, names: DagsterNames, job: dg.JobDefinition) -> dg.ScheduleDefinition:
    @dg.schedule(
        name=names.of("fetch_tomorrow"),
        job=job,
        cron_schedule=_EVERY_FIVE_MINUTES,
        execution_timezone=clock.MARKET_TIME.key,
        default_status=dg.DefaultScheduleStatus.STOPPED,
    )
    def fetch_tomorrow(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Fetches tomorrow's results every five minutes from 12:45, until the day is out."""
        day = _tomorrow()
        if meets_deadline(home, day):
            return dg.SkipReason(f"{day} is published.")
        if context.instance.get_runs_count(dg.RunsFilter(job_name=job.name, statuses=_UNFINISHED)):
            return dg.SkipReason("An earlier fetch has not ended.")
        config = {"day": str(day), "by": "fetch_tomorrow schedule", "reason": "the day was not yet out"}
        return dg.RunRequest(run_config={"ops": {names.of("fetch"): {"config": config}}, **QUIET_CONSOLE})

    return fetch_tomorrow


def _fetch(home: Home, day: date, source: str | None, actor: Actor) -> list[str]:
    from dasec_pipeline.storage.fetching import Fetched, ImpossibleFetch, fetch  # every run imports this module

    done, missing = Fetched(), []
    try:
        fetch(home, [day], source=source, progress=done, actor=actor)
    except ImpossibleFetch as error:
        raise dg.Failure(str(error), allow_retries=False) from error
    except Refusal as refusal:
        if actor.trigger != "schedule" or done.reached is None:  # a schedule expects to come too early
            raise
        missing = [f"Not there yet: {fault}" for fault in refusal.faults]
    return [*done.advice, *map(str, done.notes), *missing, f"Files saved in {home.inbox}: {done.saved[home.inbox]}."]


def _tomorrow() -> date:
    return clock.delivery_day(clock.now()) + timedelta(days=1)
