"""The manual's recipe for several machines, on loopback: ten days over two Celery workers, one of which is killed."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from datetime import timedelta
from pathlib import Path

import dagster as dg
import psutil

from tests.orchestration.hosted.postgres import postgres
from tests.orchestration.service.running import free_port, graphql, serving, until
from tests.orchestration.triangle import COMMAND, DAY, assert_database_agrees, deliver, exports, make_home

RECIPE = Path(__file__).parents[1] / "docs" / "analysts" / "backfill.md"
DAYS = [DAY + timedelta(days=offset) for offset in range(10)]
BACKFILL = """mutation {launchPartitionBackfill(backfillParams: {partitionNames: DAYS, selector: {
    partitionSetName: "scheduled_exchanges_partition_set",
    repositorySelector: {repositoryName: "__repository__", repositoryLocationName: "dasec"}}}) {__typename}}"""


def lose_a_worker():
    with ExitStack() as stack:
        home, port = make_home(Path(stack.enter_context(tempfile.TemporaryDirectory()))), free_port()
        home.dagster.mkdir()
        (home.dagster / "dagster.yaml").write_text(re.search(r"```yaml\n(.*?)```", RECIPE.read_text(), re.S)[1])
        redis = f"redis://127.0.0.1:{port}/0"
        os.environ |= {"DASEC_HOME": str(home.path), "DAGSTER_HOME": str(home.dagster)}
        os.environ |= {"CELERY_BROKER_URL": redis, "CELERY_RESULT_BACKEND": redis}
        os.environ["DAGSTER_POSTGRES_URL"] = stack.enter_context(postgres())
        _start(stack, "redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "")
        instance = stack.enter_context(dg.DagsterInstance.get())
        celery = (sys.executable, "-m", "celery", "--app", "dagster_celery.app", "worker", "--concurrency", 1)
        workers = [_start(stack, *celery, "--prefetch-multiplier", 1, "--hostname", name) for name in ("a", "b")]
        for day in DAYS:
            deliver(home.inbox, day, export=3 * day.day)
        # At this time the days lie beyond tomorrow, so the sensor starts none of them.
        url = stack.enter_context(serving(COMMAND, home, f"{DAY - timedelta(days=5)}T09:00"))
        print(" ", graphql(url, BACKFILL.replace("DAYS", json.dumps(list(map(str, DAYS))))), flush=True)
        started = time.monotonic()
        until(lambda: sum(bool(exports(home, day)) for day in DAYS) >= 3, 1800)
        until(lambda: _has_a_run(workers[0]), 1800)
        os.killpg(workers[0].pid, signal.SIGKILL)
        until(lambda: all(exports(home, day) for day in DAYS) and all(r.is_finished for r in instance.get_runs()), 1800)
        assert [exports(home, day) for day in DAYS] == [[3 * day.day] for day in DAYS]
        runs = [(run.tags["dagster/partition"], run.status.value) for run in instance.get_runs(ascending=True)]
        print(f"  each day has one version after {time.monotonic() - started:.0f} s; the runs: {runs}", flush=True)
        assert any(status == "FAILURE" for _, status in runs), "the kill met no run"
        assert_database_agrees(home)


def _has_a_run(worker):
    with suppress(psutil.Error):
        return any("/state/runs/" in file.path for child in worker.children() for file in child.open_files())


def _start(stack, *command):
    process = psutil.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, start_new_session=True)

    def stop():
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    stack.callback(stop)
    return process
