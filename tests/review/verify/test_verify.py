import hashlib
import json
from dataclasses import replace
from datetime import date

import pandas as pd
import pytest
import tomlkit
from scipy import optimize

from dasec_pipeline.calculation.areas.step import calculate_areas
from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.calculation.hubs.exposure import exposures
from dasec_pipeline.calculation.hubs.step import calculate_hubs, least_volume_hubs
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_file import parse_topology, read_topology
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.schedules import RULES
from dasec_pipeline.market.tables import CAPACITIES, NET_POSITIONS, PRICES
from dasec_pipeline.review.verify.optimality import distances
from dasec_pipeline.review.verify.publication import still_sound
from dasec_pipeline.review.verify.solving import Solvers
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.publications import open_publication
from dasec_pipeline.storage.publishing import Draft, publish
from dasec_pipeline.validation.inputs.alignment import align
from dasec_pipeline.validation.results.result_checks import check_result
from tests.calculation.days import DAY, MTUS, border, day, from_noon, triangle
from tests.reference import shared
from tests.review.commands import dasec
from tests.validation.inputs.input_rows import input_rows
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


@pytest.mark.parametrize("objective", ["absolute", "euphemia", "quadratic"])
def test_hubs_that_ignore_exposure_pass_only_if_marked_degraded(objective):
    inputs = divided_day(tables={"settings": {"hub_objective": objective}})
    result = calculate(inputs)
    assert list(faults(inputs, with_hubs(inputs, result, least_volume_hubs(inputs, result.area_exchanges)))) == ["hub"]
    degraded = calculate(divided_day(tables={"settings": {"hub_time_limit_seconds": 0.0}}))
    assert faults(inputs, degraded) == {}
    assert list(faults(inputs, replace(degraded, hubs=replace(degraded.hubs, degraded="")))) == ["hub"]


@pytest.mark.parametrize("objective", ["absolute", "euphemia", "quadratic"])
def test_hubs_of_least_exposure_with_a_costlier_tie_break_fail(objective):
    # With one CCP there is no exposure, and all four lines across the border tie at 25 MW.
    hubs = [{"name": f"{zone}:{nemo}", "area": zone, "nemo": nemo, "ccp": "one"} for zone in "AB" for nemo in "XY"]
    tables = {"hubs": hubs, "settings": {"hub_objective": objective}}
    inputs = day([border("A-B")], {"A": 100, "B": -100}, tables, hubs={"A:X": 50, "A:Y": 50, "B:X": -50, "B:Y": -50})
    swap = [("A-B", f"A:{one}", f"B:{other}", 2 if one == other else -2) for one in "XY" for other in "XY"]
    found = faults(inputs, with_exchanges(calculate(inputs), "hubs", lambda rows: shifted(rows, *swap)))
    assert "it sends 27 MW, and the method gives 25 MW" in str(found["hub"][0])


def test_a_cent_that_could_have_been_filled_fails():
    inputs = day(triangle({"approach": "cntc"}), POSITIONS, forward={"A-C": 800}, prices={"A": 10, "C": 10.01})
    assert "the method gives 800 MW" in str(faults(inputs, calculate(day(triangle(), POSITIONS)))["zone"])


@pytest.mark.parametrize(
    ("keys", "positions", "prices", "wrong", "right"),
    [
        # 10 MW of losses mean 200 MW one way or the other. B passes on 200 MW, or else 590 MW.
        ({}, {"A": 400, "C": -390}, {}, -200, 200),
        # Both directions gain, and C > A gains more: 6 EUR/MWh against 4.05.
        ({"approach": "cntc"}, {"A": 0, "C": 30}, {"A": -100, "C": -101}, 600, -600),
    ],
)
def test_a_lossy_border_that_runs_the_worse_way_fails(keys, positions, prices, wrong, right):
    def with_given(given):
        series = {"prices": prices, "forward": {"A-C": 600}, "backward": {"A-C": 600}, "given": {"A-C": given}}
        return day(triangle({"loss": 0.05, **keys}), positions | {"B": 0}, **series)

    inputs = with_given(float("nan"))
    assert faults(inputs, calculate(with_given(right))) == {}
    found = faults(inputs, calculate(with_given(wrong)))
    assert f"it sends 0 MW, and the method gives {abs(right)} MW" in str(found["zone"])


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


def test_a_home_that_cannot_be_written_to_is_verified(tmp_path, core):
    published(tmp_path, core)
    paths = [tmp_path, *tmp_path.rglob("*")]
    stamps = [path.stat().st_mtime_ns for path in paths]
    for path in paths:
        path.chmod(0o555)
    try:
        assert dasec("verify", CORE_DAY, "--home", tmp_path).exit_code == 0
        assert [path.stat().st_mtime_ns for path in paths] == stamps  # root would be allowed to write
    finally:
        for path in paths:
            path.chmod(0o755)


def published_under(path, rules, sent):
    """B is dearer than A and 1000 MW are free, but A sends `sent`. Rules 1 let the ramp on B-C excuse that."""
    borders = [border("A-B", approach="cntc"), border("B-C", ramp_mw=600)]
    content = tomlkit.dumps({"format": 1, "zones": [{"name": zone} for zone in "ABC"], "borders": borders}).encode()
    positions, prices = {"A": sent, "B": -sent, "C": 0}, {"A": 10, "B": 50, "C": 50}
    tables = {
        NET_POSITIONS: [("zone", *entry) for entry in positions.items()],
        PRICES: list(prices.items()),
        CAPACITIES: [("A-B", "A", "B", 1000, float("nan"))],
    }
    frames = {
        t.name: pd.DataFrame([(m, *row) for m in MTUS for row in own], columns=t.column_names)
        for t, own in tables.items()
    }
    rows = input_rows(DAY, frames)
    inputs = align(rows, network_on(parse_topology(content, "topology.toml"), DAY), DAY)
    file = published(path, Draft(content, {}, rows, inputs, calculate(day(borders, positions)), ())) / "manifest.json"
    manifest = {key: value for key, value in json.loads(file.read_text()).items() if key != "rules"}
    file.write_text(json.dumps(manifest | ({"rules": rules} if rules else {})))
    return dasec("verify", DAY, "--home", path), still_sound(open_publication(Home(path), DAY))


@pytest.mark.parametrize(
    ("rules", "sent", "status", "told", "sound"),
    [
        (None, 1000, 0, False, True),
        (None, 600, 0, True, False),
        (RULES, 600, 3, False, False),
        (RULES + 1, 1000, 3, False, True),
    ],
)
def test_a_publication_is_verified_by_the_rules_it_was_made_under(tmp_path, rules, sent, status, told, sound):
    outcome, stands = published_under(tmp_path, rules, sent)
    assert (outcome.exit_code, "a corrected rule now gives" in outcome.stdout, stands) == (status, told, sound)
