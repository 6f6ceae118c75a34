import pytest
from starlette.applications import Starlette
from starlette.testclient import TestClient

from dasec_pipeline.orchestration.server.pages import report_routes
from tests.orchestration.triangle import DAY, deliver, make_home, publish_quickly


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    home = make_home(tmp_path_factory.mktemp("home"))
    deliver(home.inbox)
    publish_quickly(home)
    (home.published / "link.toml").symlink_to(home.topology_file)
    (home.published / ".next.partial").mkdir()
    (home.published / ".next.partial" / "report.html").write_text("half")
    return home, TestClient(Starlette(routes=report_routes(home)))


def test_a_report_and_its_files_can_be_read_but_not_written(served):
    home, client = served
    for name in (f"{DAY}/v1/report.html", f"{DAY}/v1/zone_exchanges.csv"):
        assert client.get(f"/published/{name}").content == (home.published / name).read_bytes()
        assert client.put(f"/published/{name}", content=b"").status_code == 405


@pytest.mark.parametrize(
    "path", ["%2e%2e/topology.toml", "..%2ftopology.toml", "link.toml", ".next.partial/report.html"]
)
def test_nothing_else_in_the_home_is_served(served, path):
    assert served[1].get(f"/published/{path}").status_code == 404


def test_the_range_report_links_to_each_days_report(served):
    assert f"/published/{DAY}/v1/report.html" in served[1].get(f"/reports/2026-03-01/{DAY}").text
    for ends in ("2026-03-10/2026-03-01", "2000-01-01/2026-03-01", "today/tomorrow"):
        assert served[1].get(f"/reports/{ends}").status_code == 400
