"""A stock daemon on PostgreSQL, with our code location and another team's."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

import dagster as dg
import pytest

from tests.orchestration.hosted import their_location
from tests.orchestration.hosted.postgres import postgres
from tests.orchestration.service.running import until
from tests.orchestration.triangle import DAY, dasec, deliver, exports

CHECKOUT = Path(__file__).resolve().parents[3]
OUR_LOCATION = """
import dagster as dg
from dasec_pipeline.definitions import build_definitions
defs = build_definitions(dg.EnvVar("DASEC_HOME"), "sdac")
"""


@contextmanager
def daemon(folder):
    (folder / "ours.py").write_text(OUR_LOCATION)
    locations = [{"python_file": str(path)} for path in (folder / "ours.py", their_location.__file__)]
    (folder / "workspace.yaml").write_text(json.dumps({"load_from": locations}))
    command = [Path(sys.executable).with_name("dagster-daemon"), "run"]
    process = subprocess.Popen(command, cwd=folder, start_new_session=True)
    try:
        yield
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.fixture
def instance(home, tmp_path, monkeypatch):
    pytest.importorskip("dagster_postgres")
    with postgres() as address:
        settings = (CHECKOUT / "dagster.yaml").read_text().replace("max_concurrent_runs: 2", "max_concurrent_runs: 9")
        (tmp_path / "dagster.yaml").write_text(f"{settings}\nstorage:\n  postgres:\n    postgres_url: {address}\n")
        variables = {"DAGSTER_HOME": tmp_path, "DASEC_HOME": home.path, "DASEC_PAGES_URL": "http://127.0.0.1:1/pages/"}
        for name, value in (variables | {"DASEC_NOW": f"{DAY - timedelta(days=1)}T09:00"}).items():
            monkeypatch.setenv(name, str(value))
        with dg.DagsterInstance.get() as opened:
            yield opened


@pytest.mark.slow
def test_another_team_neither_disturbs_us_nor_is_touched_and_its_asset_gets_each_version(
    home, instance, tmp_path, webhook
):
    def materialise(asset, partition):
        job = their_location.defs().resolve_implicit_global_asset_job_def()
        options = {"instance": instance, "asset_selection": [dg.AssetKey(asset)], "raise_on_error": False}
        return job.execute_in_process(partition_key=partition, **options)

    assert not materialise("weather", "north").success
    for status, partition in (("STARTED", "north"), ("STARTED", str(DAY)), ("FAILURE", str(DAY))):
        instance.add_run(
            dg.DagsterRun("theirs", status=dg.DagsterRunStatus(status), tags={"dagster/partition": partition})
        )
    theirs = {run.run_id: run.status for run in instance.get_runs()}

    def newest(asset):
        event = instance.get_latest_materialization_event(dg.AssetKey(["sdac", asset]))
        return {key: each.value for key, each in event.asset_materialization.metadata.items()} if event else {}

    def state():
        return json.loads(dasec(home, "status", DAY, "--json").stdout)[0]["state"]

    with daemon(tmp_path):
        for version, export in enumerate((90, 120), start=1):
            deliver(home.inbox, export=export)
            until(lambda: state() == "running")
            until(lambda version=version: newest("database").get("version") == version)
            [loaded] = materialise("largest_flow", str(DAY)).asset_materializations_for_node("largest_flow")
            assert loaded.metadata["mw"].value == export * 2 / 3
            until(lambda: state() == "published")
        until(lambda: dasec(home, "health").exit_code == 0 and len(webhook.taken) >= 2)
    assert exports(home) == [90, 120]
    assert newest("publication")["report"] == f"http://127.0.0.1:1/pages/published/{DAY}/v2/report.html"
    assert [event["kind"] for event in webhook.taken] == ["publication", "correction"]
    assert {run_id: instance.get_run_by_id(run_id).status for run_id in theirs} == theirs
    assert not home.dagster.exists()
