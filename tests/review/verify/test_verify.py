import hashlib
import json
from dataclasses import replace
from datetime import date

import pytest
from scipy import optimize

from dasec_pipeline.calculation.areas.step import calculate_areas
from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.calculation.hubs.exposure import exposures
from dasec_pipeline.calculation.hubs.step import calculate_hubs, least_volume_hubs
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.network import network_on
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.review.verify.solving import Solvers
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.publishing import Draft, publish
from dasec_pipeline.validation.inputs.alignment import align
from dasec_pipeline.validation.results.result_checks import check_result
from tests.calculation.days import day, from_noon, triangle
from tests.reference import shared
from tests.review.commands import dasec
from tests.validation.results.tampering import POSITIONS, divided_day, shifted, with_exchanges

CORE_DAY = date(2026, 1, 15)


def faults(inputs, result):
    """By level, for a result that only optimality can tell from the right one."""
    assert all(check.passed for check in check_result(inputs, result) if check.blocking)
    return {level.level: level.faults for level in distances(inputs, result, Solvers()) if level.faults}


def with_hubs(inputs, result, hubs):
    return replace(result, hubs=hubs, exposures=exposures(inputs, hubs.exchanges))


def completed(inputs, result):
    """Works the lower levels out again, as a faulty zone step would have it."""
    areas = calculate_areas(inputs, result.zone_exchanges)
    return with_hubs(inputs, replace(result, areas=areas), calculate_hubs(inputs, areas.exchanges))


@pytest.mark.parametrize(
    "inputs",
    [
        divided_day(),
        divided_day(tables={"settings": {"hub_objective": "quadratic"}}),
        divided_day(tables={"settings": {"hub_time_limit_seconds": 0.0}}),
        divided_day(tables={"settings": {"alpha": 0.0}}),
        day(triangle({"loss": 0.05}), POSITIONS | {"C": -870}),
        day(triangle({"ramp_mw": 300.0}), {"A": from_noon(0, 900), "B": 0, "C": from_noon(0, -900)}),
    ],
)
def test_an_honest_result_is_optimal(inputs):
    assert faults(inputs, calculate(inputs)) == {}


@pytest.mark.parametrize("size", [0.3, -1])
def test_a_small_loop_between_zones_is_found(size):
    inputs = divided_day()
    loop = ("A-B", "A", "B", size), ("B-C", "B", "C", size), ("A-C", "A", "C", -size)
    found = faults(
        inputs, completed(inputs, with_exchanges(calculate(inputs), "zones", lambda rows: shifted(rows, *loop)))
    )
    assert list(found) == ["zone"]
    assert f"it sends {600 - size:g} MW, and the method gives 600 MW" in str(found["zone"][1])


def test_a_cntc_border_that_a_ramp_does_not_hold_back_must_be_full():
    rules = {"forward": {"A-C": 800}, "prices": {"A": 10, "B": 15, "C": 20}}
    inputs = day(triangle({"approach": "cntc", "ramp_mw": 300.0}), POSITIONS, **rules)
    assert faults(inputs, calculate(inputs)) == {}
    assert "the method gives 800 MW" in str(faults(inputs, calculate(day(triangle(), POSITIONS)))["zone"])


def test_a_small_loop_inside_a_zone_is_found():
    inputs = divided_day()
    loop = ("C1-C2", "C1", "C2", 1), ("C2-C3", "C2", "C3", 1), ("C1-C3", "C1", "C3", -1)
    result = with_exchanges(calculate(inputs), "areas", lambda rows: shifted(rows, *loop))
    assert list(faults(inputs, with_hubs(inputs, result, calculate_hubs(inputs, result.area_exchanges)))) == ["area"]


@pytest.mark.parametrize("objective", ["absolute", "quadratic"])
def test_hubs_that_ignore_exposure_pass_only_if_marked_degraded(objective):
    inputs = divided_day(tables={"settings": {"hub_objective": objective}})
    result = calculate(inputs)
    assert list(faults(inputs, with_hubs(inputs, result, least_volume_hubs(inputs, result.area_exchanges)))) == ["hub"]
    degraded = calculate(divided_day(tables={"settings": {"hub_time_limit_seconds": 0.0}}))
    assert faults(inputs, degraded) == {}
    assert list(faults(inputs, replace(degraded, hubs=replace(degraded.hubs, degraded="")))) == ["hub"]


def test_simplex_takes_over_where_the_interior_point_method_gives_up(monkeypatch):
    linprog = optimize.linprog

    def failing(*arguments, method, **options):
        if method == "highs-ipm":
            return optimize.OptimizeResult(success=False)
        return linprog(*arguments, method=method, **options)

    inputs = divided_day()
    result = calculate(inputs)
    monkeypatch.setattr(optimize, "linprog", failing)
    assert faults(inputs, result) == {}


def draft_of(case, delivery_day):
    file = shared(f"cases/{case}/topology.toml")
    topology = read_topology(file)
    folder = InputFolder(file.parent / "input", topology)
    rows = folder.rows(delivery_day)
    inputs = align(rows, network_on(topology, delivery_day), delivery_day)
    return Draft(file.read_bytes(), folder.files(delivery_day), rows, inputs, calculate(inputs), ())


def published(path, draft):
    home = Home(path)
    home.create()
    return publish(home, draft, lambda version: b"<p>report</p>", lambda: None)[0].path


@pytest.fixture(scope="module")
def core():
    return draft_of("core-2026", CORE_DAY)


def test_the_europe_case_is_verified_and_explained(tmp_path):
    published(tmp_path, draft_of("europe", date(2026, 4, 21)))
    assert dasec("verify", "2026-04-21", "--home", tmp_path).stdout.endswith("2026-04-21 v1 is verified.\n")
    assert "Given: " in dasec("explain", "2026-04-21", "DE_LU-BE", "--at", "9:00", "--home", tmp_path).stdout
    assert dasec("explain", "2026-04-21", "DE_LU-BE", "--at", "noon", "--home", tmp_path).exit_code == 2


def test_a_real_day_is_verified_and_a_version_that_is_not_there_refused(tmp_path, core):
    published(tmp_path, core)
    assert dasec("verify", CORE_DAY, "--version", 1, "--home", tmp_path).exit_code == 0
    assert dasec("verify", CORE_DAY, "--version", 2, "--home", tmp_path).exit_code == 3


@pytest.mark.parametrize(
    ("file", "spoil"),
    [
        ("report.html", lambda path: path.write_text("edited")),
        ("inputs/topology.toml", lambda path: path.write_text("edited")),
        ("hub_exchanges.csv", lambda path: path.unlink()),
        ("extra.csv", lambda path: path.write_text("added")),
        ("manifest.json", lambda path: path.write_text("{")),
        ("manifest.json", lambda path: path.unlink()),
    ],
)
def test_an_edited_missing_or_added_file_fails(tmp_path, core, file, spoil):
    spoil(published(tmp_path, core) / file)
    outcome = dasec("verify", CORE_DAY, "--home", tmp_path)
    assert outcome.exit_code == 3
    assert file in outcome.stderr


def test_a_changed_value_fails_even_with_its_hash_recomputed(tmp_path, core):
    folder = published(tmp_path, core)
    table, manifest = folder / "zone_exchanges.csv", json.loads((folder / "manifest.json").read_text())
    table.write_bytes(table.read_bytes().replace(b",0.0,0.0\n", b",0.1,0.1\n", 1))
    manifest["outputs"][table.name] = hashlib.sha256(table.read_bytes()).hexdigest()
    (folder / "manifest.json").write_text(json.dumps(manifest))
    outcome = dasec("verify", CORE_DAY, "--home", tmp_path)
    assert outcome.exit_code == 3
    assert "its exchanges add up to" in outcome.stderr


def test_a_balanced_but_costlier_publication_fails(tmp_path, core):
    network = core.inputs.network
    first = next(name for name, b in network.borders.items() if {b.from_zone, b.to_zone} == {"AT", "CZ"})
    dearer = network.borders[first].model_copy(
        update={"linear_cost": network.borders[first].linear_cost + 8 * network.borders[first].quadratic_cost}
    )
    other = replace(core.inputs, network=replace(network, borders=network.borders | {first: dearer}))
    published(tmp_path, replace(core, result=calculate(other)))
    outcome = dasec("verify", CORE_DAY, "--home", tmp_path)
    assert outcome.exit_code == 3
    assert "Result checks: all" in outcome.stdout
    assert "the zone exchange is not optimal" in outcome.stderr
