"""A home with three zones in a ring. With equal costs, two thirds of A's export to C go the direct way."""

import csv
import subprocess
import sys
from datetime import date

import duckdb
from click.testing import CliRunner

from dasec_pipeline.cli.main import main
from dasec_pipeline.market.clock import mtu_starts, stamp
from dasec_pipeline.orchestration.graph.calculators import calculate_here
from dasec_pipeline.orchestration.graph.day_run import STEPS, DayRun
from dasec_pipeline.orchestration.graph.deliveries import Source
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.publications import open_publication
from dasec_pipeline.storage.published.versions import published_versions

DAY = date(2026, 3, 10)
COMMAND = [sys.executable, "-m", "dasec_pipeline"]
TOPOLOGY = (
    "format = 1\n"
    + "".join(f'[[zones]]\nname = "{zone}"\n' for zone in "ABC")
    + "".join(
        f'[[borders]]\nname = "{a}-{b}"\nfrom = "{a}"\nto = "{b}"\nccr = "ring"\napproach = "flow_based"\n'
        "linear_cost = 0.0\nquadratic_cost = 1.0\n"
        for a, b in ("AB", "BC", "AC")
    )
)


def make_home(path):
    home = Home(path)
    home.create()
    home.topology_file.write_text(TOPOLOGY)
    return home


def deliver(folder, day=DAY, export=90, imbalance=0, zones="ABC", name=None):
    positions = {"A": export + imbalance, "B": 0, "C": -export}
    rows = [f"{stamp(mtu)},zone,{zone},{positions[zone]}" for mtu in mtu_starts(day, 60) for zone in zones]
    path = folder / (name or f"{day}.csv")
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(["mtu_start,level,name,net_position_mw", *rows]) + "\n")
    return path


def dasec(home, *arguments):
    return CliRunner().invoke(main, [*map(str, arguments), "--home", str(home.path)], catch_exceptions=False)


def start(home, *arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    return subprocess.Popen([*COMMAND, *map(str, arguments), "--home", home.path], start_new_session=True, **options)


def publish_quickly(home, day=DAY):
    """A run's work without Dagster, which takes most of its time."""
    run = DayRun(Source.of(home), calculate_here, day)
    run.ingest()
    for step in STEPS:
        run.calculate(step)
    publication, _ = run.publish()
    run.store()
    return publication


def exports(home, day=DAY):
    """For each version, the export that its published exchanges stand for."""
    found = []
    for path in sorted((home.published / str(day)).glob("v*"), key=lambda path: int(path.name[1:])):
        with (path / "zone_exchanges.csv").open() as file:
            rows = [row for row in csv.DictReader(file) if (row["from_zone"], row["to_zone"]) == ("A", "C")]
        [direct] = {float(row["sent_mw"]) for row in rows}
        found.append(direct * 3 / 2)
    return found


def query(home, sql, *parameters):
    with duckdb.connect(str(home.database), read_only=True) as connection:
        return connection.execute(sql, parameters).fetchall()


def assert_whole(home):
    for day, versions in published_versions(home).items():
        assert versions == list(range(1, len(versions) + 1))
        publications = [open_publication(home, day, version) for version in versions]
        assert [fault for publication in publications for fault in publication.file_faults()] == []
        values = exports(home, day)
        assert all(values[at] != values[at + 1] for at in range(len(values) - 1)), "a version is doubled"


def assert_database_agrees(home):
    expected = []
    for day, versions in published_versions(home).items():
        with (home.published / str(day) / f"v{versions[-1]}" / "zone_exchanges.csv").open() as file:
            expected += [(day, r["from_zone"], r["to_zone"], float(r["sent_mw"])) for r in csv.DictReader(file)]
    assert sorted(query(home, "SELECT delivery_day, from_zone, to_zone, sent_mw FROM zone_exchanges")) == sorted(
        expected
    )


def exit_with(home, *arguments):
    sys.exit(dasec(home, *arguments).exit_code)
