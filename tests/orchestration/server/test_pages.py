import shutil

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
    for ends in (
        "2026-03-10/2026-03-01",
        "2000-01-01/2026-03-01",
        "today/tomorrow",
        "0001-01-01/0001-01-05",
        "9999-12-30/9999-12-31",
    ):
        assert served[1].get(f"/reports/{ends}").status_code == 400


def test_latest_leads_to_the_version_in_force_and_any_other_says_that_it_is_superseded(tmp_path):
    home, root = make_home(tmp_path), f"/published/{DAY}"
    client = TestClient(Starlette(routes=report_routes(home)))
    assert client.get(f"{root}/latest/").status_code == 404
    deliver(home.inbox)
    publish_quickly(home)
    first = client.get(f"{root}/latest/")
    deliver(home.inbox, export=120)
    publish_quickly(home)
    for path, target in (("", "report.html"), ("/", "report.html"), ("/cim/zone_exchanges.xml",) * 2):
        reply = client.get(f"{root}/latest{path}")
        assert (reply.url.path, "superseded" in reply.text) == (f"{root}/v2/{target.lstrip('/')}", False)
    again = client.get(first.url, headers={"If-None-Match": first.headers["ETag"]})
    assert "superseded" not in first.text and "Open version 2, which is in force" in again.text
    assert (home.published / str(DAY) / "v1" / "report.html").read_bytes() == first.content
    shutil.rmtree(home.published / str(DAY) / "v2")
    assert "Version 2 replaced it, but its files are missing" in client.get(f"{root}/latest/").text
