"""Running the job from the command line, with its history in the home's Dagster instance."""

import sqlite3
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache, partial

import dagster as dg
import sqlalchemy.exc

from dasec_pipeline.market.clock import delivery_day
from dasec_pipeline.market.errors import Fault, OperationalError, Refusal
from dasec_pipeline.orchestration.decisions.jobs import decision_jobs
from dasec_pipeline.orchestration.definitions import build_definitions
from dasec_pipeline.orchestration.graph.calculators import Calculator, calculate_here
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.graph.settings import BESIDE_THE_UI, DasecSettings
from dasec_pipeline.orchestration.history.files import history_damage, log_kept_open
from dasec_pipeline.orchestration.history.instance import UnusableInstance, reused_instance
from dasec_pipeline.orchestration.names import FIRST_DAY, JOB, PLAIN, QUIET_CONSOLE, USER_TAG
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.events import system_user


@dataclass(frozen=True)
class Published:
    version: int
    added: bool
    cautions: tuple[str, ...] = ()  # of this run, which may know more than the one that made the version
    history_damage: tuple[str, ...] = ()  # why Dagster has no record of the run


def run_day(
    source: Source,
    day: date,
    calculator: Calculator = calculate_here,
    tags: dict[str, str] | None = None,
    brief: bool = False,
) -> Published:
    """With `brief`, each asset reports all its checks as one."""
    if day < FIRST_DAY:
        raise Refusal([Fault(message=f"{day} is before {FIRST_DAY}, the first delivery day that can be calculated")])
    # The UI offers days up to tomorrow. A command may name any, so its partitions reach further.
    ahead = day - delivery_day(datetime.now(UTC))
    years = 0 if ahead.days <= 1 else ahead.days // 365 + 1
    job = _job(source, calculator, timedelta(days=1 + 365 * years), brief)
    tags = {USER_TAG: system_user(), **(tags or {})}
    result, troubles = _in_history(source.home, partial(job.execute_in_process, partition_key=str(day), tags=tags))
    [materialisation] = result.asset_materializations_for_node("publication")
    metadata = materialisation.metadata
    cautions = str(metadata["cautions"].value).splitlines() if "cautions" in metadata else []
    version, added = int(str(metadata["version"].value)), bool(metadata["new_version"].value)
    return Published(version, added, tuple(cautions), tuple(troubles))


def run_decision(home: Home, job_name: str, config: dict[str, object], tell: Callable[[str], None]) -> None:
    """`config` is that of the job's one op."""
    [job] = [job for job in decision_jobs(home, PLAIN, tell) if job.name == job_name]
    run_config = {"ops": {job.nodes[0].name: {"config": config}}, **QUIET_CONSOLE}
    _in_history(home, partial(job.execute_in_process, run_config, tags={USER_TAG: system_user()}))


def _in_history(
    home: Home, execute: Callable[..., dg.ExecuteInProcessResult]
) -> tuple[dg.ExecuteInProcessResult, list[str]]:
    """With why Dagster has no record of the run, if it has none."""
    troubles = []
    try:
        try:
            with reused_instance(home) as instance, log_kept_open(home):
                result = execute(instance=instance)
        except (sqlalchemy.exc.DatabaseError, sqlite3.DatabaseError, UnusableInstance):
            if not (troubles := history_damage(home, thorough=True)):
                raise
            result = execute()  # with no history, which is a smaller harm than no publication
    except dg.Failure as failure:
        raise (failure.__cause__ or failure) from None
    except (sqlalchemy.exc.OperationalError, sqlite3.OperationalError) as error:
        cause = getattr(error, "orig", error)
        raise OperationalError(f"cannot write Dagster's history in {home.dagster}: {cause}") from error
    return result, troubles


@lru_cache(maxsize=1)
def _job(source: Source, calculator: Calculator, ahead: timedelta, brief: bool) -> dg.JobDefinition:
    settings = DasecSettings.from_environment(BESIDE_THE_UI)
    return build_definitions(source, calculator, ahead, settings=settings, brief=brief).resolve_job_def(JOB)
