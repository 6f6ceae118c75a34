"""dasec inside somebody else's Dagster project."""

import os
import re
import subprocess
from pathlib import Path

import dagster as dg
import pandas as pd
import pytest
from starlette.testclient import TestClient

import dasec_pipeline
from dasec_pipeline.definitions import build_definitions
from dasec_pipeline.orchestration.history.instance import open_instance
from dasec_pipeline.orchestration.history.our_runs import our_runs
from dasec_pipeline.orchestration.names import DagsterNames
from dasec_pipeline.orchestration.server.pages import pages_app
from dasec_pipeline.orchestration.service.sensor_state import recall
from dasec_pipeline.storage.record.record_file import read_record
from tests.orchestration.triangle import COMMAND, DAY, dasec, deliver, exports, make_home, publish_quickly, query


class Untouchable(dg.IOManager):
    def handle_output(self, context, obj):
        raise AssertionError(f"{context.name} went to the host's IO manager")

    def load_input(self, context):
        raise AssertionError(f"{context.name} came from the host's IO manager")


def files_of(home):
    return {path: path.is_file() and path.read_bytes() for path in home.path.rglob("*")}


@pytest.mark.slow
def test_two_homes_merge_with_a_hosts_io_manager_and_executor_and_its_asset_gets_the_stored_day(home, tmp_path):
    other, seen = make_home(tmp_path / "other"), []
    ours = build_definitions(home.path, "real")
    days = ours.resolve_asset_graph().get(dg.AssetKey(["real", "zone_exchanges"])).partitions_def

    @dg.asset(partitions_def=days, ins={"zones": dg.AssetIn(["real", "zone_exchanges"])})
    def mine(zones: pd.DataFrame) -> None:
        seen.extend([zones, query(home, "SELECT max(sent_mw) FROM staging.zone_exchanges")])

    host = dg.Definitions(assets=[mine], resources={"io_manager": Untouchable()}, executor=dg.multiprocess_executor)
    merged = dg.Definitions.merge(host, ours, build_definitions(str(other.path), ["trial", "b"]))
    dg.Definitions.validate_loadable(merged)
    deliver(home.inbox)
    keys = [dg.AssetKey("mine"), *(key for key in ours.resolve_all_asset_keys() if key.path[-1] != "alerts")]
    merged.resolve_implicit_global_asset_job_def().execute_in_process(partition_key=str(DAY), asset_selection=keys)
    assert (exports(home), exports(other), seen[1]) == ([90], [], [(60,)])
    published = pd.read_csv(home.published / str(DAY) / "v1/zone_exchanges.csv", parse_dates=["mtu_start"])
    assert seen[0].to_dict("list") == published.to_dict("list")


def test_a_hosts_own_job_over_some_of_our_assets_counts_as_ours_and_takes_no_delivery(home):
    deliver(home.inbox)
    job = dg.define_asset_job("nightly", dg.AssetSelection.assets(["a", "validated_inputs"]).upstream())
    merged = dg.Definitions.merge(build_definitions(home.path, "a"), dg.Definitions(jobs=[job]))
    with dg.DagsterInstance.ephemeral() as instance:
        merged.resolve_job_def("nightly").execute_in_process(partition_key=str(DAY), instance=instance)
        found = [our_runs(instance, DagsterNames((prefix,)), [dg.DagsterRunStatus.SUCCESS]) for prefix in "ab"]
    assert [len(runs) for runs in found] == [1, 0]
    assert read_record(home, DAY).last("taken") is None


def test_the_pages_alone_open_on_the_desk(home):
    assert TestClient(pages_app(home)).get("/").url.path == "/desk"


def test_previewing_a_tick_changes_nothing(home, webhook, monkeypatch):
    monkeypatch.setenv("DASEC_NOW", f"{DAY}T16:00")
    monkeypatch.setenv("DASEC_TICK_SECONDS", "1")
    deliver(home.inbox, DAY.replace(day=1))
    publish_quickly(home, DAY.replace(day=1))
    home.recipients_file.write_text('[[recipients]]\nname = "tso"\nzones = ["A"]')
    deliver(home.inbox, export=120)
    deliver(home.inbox, DAY.replace(day=2), zones="AB")
    definitions, before = build_definitions(home.path), files_of(home)
    with dg.DagsterInstance.ephemeral() as instance:
        context = lambda: dg.build_sensor_context(instance=instance, definitions=definitions)  # noqa: E731
        ticks = {sensor.name: sensor.evaluate_tick(context()) for sensor in definitions.sensors}
    assert [request.partition_key for request in ticks["arrivals"].run_requests] == [str(DAY)]
    assert ticks["watch"].asset_events and recall(home, ticks["arrivals"].cursor).count == 1
    assert (files_of(home), webhook.taken) == (before, [])


def test_status_and_health_create_no_file(home):
    deliver(home.inbox)
    publish_quickly(home)
    open_instance(home).dispose()
    home.database.unlink()
    (home.state / "sound" / str(DAY)).unlink()
    before = files_of(home)
    assert [dasec(home, command).exit_code for command in ("status", "health")] == [0, 3]
    assert files_of(home) == before


@pytest.mark.slow
@pytest.mark.parametrize("release", ["03a6338"], indirect=True)
def test_an_earlier_home_keeps_its_history_even_if_its_settings_name_our_former_classes(release, home):
    deliver(home.inbox)
    command = [*COMMAND, "run", str(DAY), "--home", home.path]
    subprocess.run(command, cwd=release, env=os.environ | {"PYTHONPATH": str(release)}, check=True)
    with (home.dagster / "dagster.yaml").open("a") as settings:
        package = "dasec_pipeline.orchestration"
        settings.write(f"""
run_launcher: {{module: {package}.server.launcher, class: WarmRunLauncher}}
event_log_storage:
  module: {package}.history.event_log
  class: QueueingEventLog
  config: {{base_dir: "{home.dagster}/history/runs"}}
""")
    assert "unchanged" in dasec(home, "run", DAY).stdout
    with open_instance(home) as instance:
        assert type(instance.run_launcher) is dg.DefaultRunLauncher
        assert [run.is_success for run in instance.get_runs()] == [True, True]
        assert len(instance.fetch_materializations(dg.AssetKey("publication"), 9).records) == 2
    assert query(home, "SELECT has_cautions FROM days") == [(False,)]


def test_no_private_module_of_dagster_is_named():
    files = (path for path in Path(dasec_pipeline.__file__).parent.rglob("*") if path.suffix in (".py", ".yaml"))
    assert [path for path in files if re.search(r"dagster\w*\._", path.read_text())] == []
