"""A command that only reads leaves a home, or a backup of one, exactly as it is."""

import shutil

import pytest

from dasec_pipeline.storage.home import Home
from tests.orchestration.triangle import DAY, dasec, deliver
from tests.storage.record.parties import home_with_parties, publish_and_send


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    home = home_with_parties(tmp_path_factory.mktemp("used"))
    publish_and_send(home, 90, prices=40)
    deliver(home.inbox, export=120)
    assert dasec(home, "run", DAY).exit_code == 0
    deliver(home.inbox, export=150)  # which no index knows yet
    return home


def contents(home):
    return {path: path.is_file() and path.read_bytes() for path in home.path.rglob("*")}


@pytest.mark.parametrize(
    "left_out", [(), ("state", "dagster", "parquet", "dasec.duckdb", "outbox")], ids=["home", "backup"]
)
def test_no_file_is_created_or_changed(used, tmp_path, left_out):
    def ignored(folder, _names):
        return left_out if folder == str(used.path) else ()

    home = Home(shutil.copytree(used.path, tmp_path / "home", ignore=ignored))
    before, plot = contents(home), ["--plot", tmp_path / "plot.png"]  # whose default place is the home
    for command in (
        ["status"],
        ["status", "--json"],
        ["health"],
        ["history", DAY],
        ["verify", DAY],
        ["diff", DAY],
        ["explain", DAY, "A-C"],
        ["report", DAY, DAY, "--output", tmp_path / "report.html"],
        ["reconcile", DAY, DAY, "--official", used.published / str(DAY) / "v2" / "zone_exchanges.csv", *plot],
        ["inspect", home.inbox / "prices.csv"],
        ["topology", "check"],
    ):
        result = dasec(home, *command)
        assert result.exit_code == (3 if command == ["health"] else 0), result.output
        assert contents(home) == before, command
