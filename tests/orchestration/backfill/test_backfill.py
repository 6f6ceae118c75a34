import os
import signal
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import pytest

from dasec_pipeline.orchestration.backfill.workers import backfill
from dasec_pipeline.orchestration.graph.calculators import calculate_here
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.orchestration.history.instance import open_instance
from tests.orchestration.forks import warm_forks
from tests.orchestration.triangle import (
    DAY,
    assert_database_agrees,
    dasec,
    deliver,
    exports,
    make_home,
    publish_quickly,
)

DAYS = [DAY + timedelta(days=offset) for offset in range(3)]
pytestmark = pytest.mark.usefixtures("warm_workers")


def test_a_bad_day_is_isolated_and_a_second_backfill_runs_only_that_day(home):
    for day in DAYS:
        deliver(home.inbox, day, imbalance=50 if day == DAYS[1] else 0)
    result = dasec(home, "backfill", DAYS[0], DAYS[-1], "--workers", 2)
    assert result.exit_code == 3
    assert "2 published, 0 unchanged, 1 refused" in result.stdout
    assert result.stderr.startswith(f"{DAYS[1]} refused")
    assert [exports(home, day) for day in DAYS] == [[90], [], [90]]
    deliver(home.inbox, DAYS[1])
    assert "1 published, 2 unchanged" in dasec(home, "backfill", DAYS[0], DAYS[-1], "--workers", 1).stdout
    assert_database_agrees(home)
    with open_instance(home) as instance:
        assert [run.tags["dasec/backfill"] for run in instance.get_runs()] == [f"{DAYS[0]}..{DAYS[-1]}"] * 4
    assert dasec(home, "backfill", DAYS[1], DAYS[0]).exit_code == 2


@dataclass(frozen=True)
class DyingOnce:
    marker: Path

    def __call__(self, *arguments):
        if not self.marker.exists():
            self.marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return calculate_here(*arguments)


def test_a_killed_worker_is_replaced(home, tmp_path):
    deliver(home.inbox)
    calculator = DyingOnce(tmp_path / "killed")
    assert [outcome.state for outcome in backfill(Source.of(home), [DAY], 1, calculator)] == ["published"]
    assert calculator.marker.exists()
    assert exports(home) == [90]


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_bytes(home, tmp_path):
    distributed = pytest.importorskip("distributed")
    local, marker = make_home(tmp_path / "local"), tmp_path / "killed"

    @dataclass
    class DieOnce(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and not marker.exists():
                marker.touch()
                os.kill(os.getpid(), signal.SIGKILL)

    for day in DAYS[:2]:
        for each in (home, local):
            deliver(each.inbox, day, export=100 + day.day)
        publish_quickly(local, day)
    warm_forks()
    with (
        pytest.importorskip("dask").config.set({"distributed.worker.multiprocessing-method": "forkserver"}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.register_plugin(DieOnce())
        result = dasec(home, "backfill", *DAYS[:2], "--workers", 1, "--dask", cluster.scheduler_address)
    assert (result.exit_code, marker.exists()) == (0, True)
    tables = [path.relative_to(local.path) for path in local.published.rglob("*.csv")]
    assert len(tables) == 10
    assert all((home.path / table).read_bytes() == (local.path / table).read_bytes() for table in tables)
