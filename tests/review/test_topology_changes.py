import json
from datetime import date

import pytest
import tomlkit

from tests.calculation.days import triangle
from tests.review.commands import dasec, entries


@pytest.fixture
def diff(tmp_path):
    def lines(one, other, *options):
        for name, content in (("a", one), ("b", other)):
            (tmp_path / name).write_text(tomlkit.dumps(content))
        result = dasec("topology", "diff", tmp_path / "a", tmp_path / "b", *options)
        assert result.exit_code == 0, result.output
        return result.stdout.splitlines()

    return lines


def divided(first, second):
    """B has two areas, which share its border with A in this proportion."""
    lines = [
        {"name": f"A-B{n}", "from": "A", "to": f"B{n}", "border": "A-B", "thermal_capacity_mw": mw}
        for n, mw in ((1, first), (2, second))
    ]
    inner = {"name": "B1-B2", "from": "B1", "to": "B2", "linear_cost": 0, "quadratic_cost": 1}
    border = next(border for border in triangle() if border["name"] == "A-B")
    areas = [{"name": name, "zone": "B"} for name in ("B1", "B2")]
    return entries([border]) | {"areas": areas, "area_borders": [*lines, inner]}


def test_other_words_for_the_same_thing_are_no_difference(diff):
    first, *others = triangle()
    turned = first | {"from": first["to"], "to": first["from"], "loss": 0.0, "ramp_backward_mw": 5}
    eras = [turned | {"valid_to": date(2025, 1, 1)}, turned | {"valid_from": date(2025, 1, 2)}]
    one, other = entries([first | {"ramp_forward_mw": 5}, *others]), entries([*others, *eras], alpha=0.001)
    assert diff(one, other) == diff(divided(3, 1), divided(300, 100)) == ["No difference in meaning."]


def test_each_change_is_one_line_with_its_days(diff):
    borders = {border["name"]: border for border in triangle()}
    later = [
        borders["A-B"] | {"valid_from": date(2025, 3, 1)},
        borders["A-C"] | {"valid_to": date(2025, 5, 31)},
        borders["A-C"] | {"valid_from": date(2025, 6, 1), "loss": 0.025},
        borders["B-C"] | {"installed_mw": 700},
    ]
    decoupling = {"valid_from": date(2025, 7, 1), "valid_to": date(2025, 7, 1), "borders": ["B-C"]}
    one, other = entries(triangle()), entries(later) | {"decouplings": [decoupling]}
    assert diff(one, other) == [
        "border A-B: removed (until 2025-02-28)",
        "border A-C: loss 0.0 -> 0.025 (from 2025-06-01)",
        "border B-C: decoupled false -> true (from 2025-07-01 until 2025-07-01)",
        "border B-C: installed_mw none -> 700.0",
    ]
    (change,) = json.loads("".join(diff(one, other, "--day", "2025-04-01", "--json")))
    assert (change["element"], change["after"]) == ("border B-C", 700)


def test_thermal_capacities_show_as_shares(diff):
    assert diff(divided(3, 1), divided(5, 5)) == [
        "area border A-B1: share 0.75 -> 0.5",
        "area border A-B2: share 0.25 -> 0.5",
    ]


def test_a_listed_hub_line_shows_as_the_default_ones_that_it_replaces(diff):
    hubs = entries(triangle()) | {"hubs": [{"name": name, "area": "A", "nemo": name} for name in "XY"]}
    assert diff(hubs, hubs | {"hub_lines": [{"from": "X", "to": "B"}]}) == [
        "hub line B > Y on A-B: removed",
        "hub line Y > B on A-B: removed",
    ]


def test_sdac_zones_is_sdac_without_areas_and_hubs():
    changes = json.loads(dasec("topology", "diff", "sdac", "sdac-zones", "--json").stdout)
    assert {(change["element"].split()[0], change["after"]) for change in changes} == {("area", False), ("hub", False)}
