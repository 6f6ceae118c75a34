"""Runs that ended without a word, because their process or their machine was killed.

Dagster notices most of them. It cannot where the launcher died too, where a Celery worker vanished, or where a command
ran the job. Such a run would keep its place in the queue, so each run holds a lock in the home while it works.
"""

from contextlib import AbstractContextManager

import dagster as dg

from dasec_pipeline.orchestration.history.files import is_lost, life_file
from dasec_pipeline.orchestration.history.our_runs import day_of, partition_of
from dasec_pipeline.orchestration.processes import holding
from dasec_pipeline.storage.home import Home

LOST = "The run's process ended before the run did."


def sign_of_life(home: Home, run_id: str) -> AbstractContextManager[None]:
    return holding(life_file(home, run_id))


def fail_dead_runs(instance: dg.DagsterInstance, home: Home) -> list[dg.DagsterRun]:
    """Only those that have let go of their lock in this home. Silence alone proves nothing."""
    dead = []
    for path in life_file(home, "").parent.glob("*.lock"):
        if is_lost(home, path.stem) and (run := instance.get_run_by_id(path.stem)):
            if not run.is_finished:
                instance.report_run_failed(run, LOST)
                dead.append(run)
            path.unlink(missing_ok=True)
    return dead


def left_its_day_unsettled(instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    """Whether a failed run had no step to say why, and no later run of its job has taken the day up."""
    if day_of(run) is None or instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_FAILURE):
        return False
    same_day = dg.RunsFilter(job_name=run.job_name, tags={"dagster/partition": partition_of(run)})
    return all(last.dagster_run.run_id == run.run_id for last in instance.get_run_records(same_day, limit=1))
