import re
from dataclasses import replace
from datetime import time
from decimal import Decimal

import numpy as np
import pytest

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.market.errors import OperationalError, Refusal
from dasec_pipeline.review.explain.answer import answer
from tests.calculation.days import DAY, border, day, from_noon, triangle
from tests.review.commands import dasec
from tests.review.versions import published
from tests.validation.results.tampering import POSITIONS, divided_day

NOON = time(12)


def said(inputs, name, at=None):
    return " ".join(answer(inputs, calculate(inputs), name, at).split())


def two_zones(hubs, prices=None, **settings):
    """A sends 100 MW to B. A hub is written as its zone and its CCP."""
    listed = [{"name": name, "area": name[0], "nemo": name, "ccp": name[2]} for name in hubs]
    tables = {"hubs": listed, "settings": settings}
    return day([border("A-B")], {"A": 100, "B": -100}, tables, hubs=hubs, prices=prices or {"A": 10, "B": 20})


def test_a_zone_border_over_the_day():
    text = said(day(triangle(), POSITIONS, forward={"A-C": from_noon(500, 900)}), "A-C")
    assert "A sends 13,200.0 MWh to C. The most is 600 MW, at 12:00." in text
    assert text.endswith("At capacity 12 00:00 to 12:00 Set by costs 12 12:00 to 24:00")


def test_a_zone_has_each_border_with_its_reason():
    inputs = day(triangle(), POSITIONS, forward={"A-C": from_noon(500, 900)})
    text = said(inputs, "a", time(3))
    assert "Net position: 900 MW" in text and "A-C C 500 0 At capacity A-B B 400 0" in text and "Hub" not in text
    text = said(inputs, "C")
    assert "Net position: -21,600.0 MWh" in text
    assert "A-C A 0.0 13,200.0 At capacity (12 MTUs), Set by costs (12 MTUs)" in text
    assert "Its scheduling areas are C1, C2, C3." in said(divided_day(), "C")


def test_an_area_border_between_zones_has_its_share_whichever_way_it_points():
    text = said(divided_day(), "A-C2", NOON)
    assert "A sends 150 MW to C2. Its share: A sends 600 MW over the zone border A-C" in text
    assert text.endswith("A-C1 3000 75.00% 450 450 A-C2 1000 25.00% 150 150")
    assert "A-C2 1000 25.00% 3,600.0 3,600.0" in said(divided_day(), "c2>a")
    assert "only area border of the zone border B-C" in said(divided_day(), "B-C1")


def test_an_area_border_inside_a_zone_has_its_route():
    # C1 takes 750 MW from outside and C2 150, which leaves 450, -150 and -300 to a triangle of equal costs.
    text = said(divided_day(), "C1-C3", NOON)
    assert "C1 sends 250 MW to C3." in text
    assert "C1 -300 -750 450 C2 -300 -150 -150 C3 -300 0 -300" in text
    assert text.endswith("C1 > C3 (C1-C3): 500 C1 > C2 > C3 (C1-C2, C2-C3): 500")


def test_a_hub_names_its_partners_and_what_each_exchange_does_to_exposure():
    inputs = two_zones({"A:X": 100, "A:Y": 0, "B:X": 0, "B:Y": -100})
    text = said(inputs, "A:Y", NOON)
    assert "from A:X inside 100 0 adds 1,000.00 to NFE(X|Y), which ends at 24,000.00 EUR" in text
    assert "to B:Y A-B 100 0 none: the same CCP" in text
    assert "from A:X inside 2,400.0 24 adds 24,000.00" in said(inputs, "a:y")
    assert "Nothing is sent or received" in said(inputs, "B:X")


@pytest.mark.parametrize(
    ("objective", "aim"),
    [("absolute", "twice the sum of absolute NFE"), ("quadratic", "squared NFE"), ("euphemia", "what is sent")],
)
def test_a_hub_names_the_objective(objective, aim):
    assert aim in said(two_zones({"A:X": 100, "B:Y": -100}, hub_objective=objective), "A:X")


def test_a_hub_says_what_the_balances_force():
    text = said(two_zones({"A:X": 100, "B:Y": -100}), "B:Y", NOON)
    assert "only hub" in text
    assert "from A:X A-B 100 100 adds 2,000.00" in text


def test_an_exposure_that_the_balances_hold():
    text = said(two_zones({"A:X": 100, "B:Y": -100}), "Y:X")
    assert "The day's NFE is 48,000.00 EUR" in text
    assert "Held by the balances" in text


def test_an_exposure_that_would_only_move_to_other_pairs():
    # Z could stand between X and Y, but would then owe the one and be owed by the other.
    inputs = two_zones({"A:X": 100, "A:Z": 0, "B:Y": -100})
    assert "It could not be lower" in said(inputs, "Y:Z")
    text = said(inputs, "X:Y")
    assert "alone it could go to 0.00 EUR, but they would take on more than it sheds" in text
    assert "NFE(Y|Z) 0.00 -48,000.00 NFE(X|Z) 0.00 24,000.00 Absolute NFE of all pairs 48,000.00 72,000.00" in text


def test_the_quadratic_objective_is_judged_by_its_squares():
    # With 4/9 of the power passing through Z, the NFEs are 5/9, -4/9 and 2/9 of 48,000: a root of 35,777 EUR.
    text = said(two_zones({"A:X": 100, "A:Z": 0, "B:Y": -100}, hub_objective="quadratic"), "X:Z")
    assert "Held by the other pairs: alone it could go to 0.00 EUR, but they would take on more" in text
    assert re.search(r"squared NFE 35,777\.\d\d 48,000\.00", text)


def test_a_degraded_exposure_is_not_said_to_be_held_by_other_pairs():
    inputs = two_zones({"A:X": 100, "A:Z": 0, "B:Y": -100})
    result = calculate(inputs)
    text = answer(inputs, replace(result, hubs=replace(result.hubs, degraded="out of time")), "X:Y")
    assert "Not known, as the day is degraded" in text


def test_a_degraded_exposure_is_shown_to_be_too_high():
    text = said(two_zones({"A:X": 100, "A:Y": 0, "B:X": 0, "B:Y": -100}, hub_time_limit_seconds=0), "X:Y")
    assert "Not held by the balances or the other pairs: alone it could go to 24,000.00 EUR" in text


@pytest.mark.parametrize(("name", "at"), [("X:Y", None), ("X:Y", NOON), ("A:X", NOON)])
def test_every_answer_about_hubs_says_that_the_day_is_degraded(name, at):
    assert "Degraded:" in said(two_zones({"A:X": 100, "B:Y": -100}, hub_time_limit_seconds=0), name, at)


def test_a_comparison_that_fails_does_not_stop_the_explanation(monkeypatch):
    def give_up(*_):
        raise OperationalError("the solver gave up")

    monkeypatch.setattr("dasec_pipeline.calculation.hubs.step.least_volume_hubs", give_up)
    assert said(two_zones({"A:X": 100, "B:Y": -100}), "X:Y").endswith("could not be calculated.")


@pytest.mark.parametrize("seed", range(4))
def test_the_parts_of_an_exposure_add_up_to_the_cent(seed):
    random = np.random.default_rng(seed)
    one, other = random.uniform(-300, 300, (2, 24)).round(1)
    hubs = {"A:X": one, "A:Y": (100 - one).round(1), "B:X": other, "B:Y": (-100 - other).round(1)}
    inputs = two_zones(hubs, dict(zip("AB", random.uniform(-20, 200, (2, 24)).round(2), strict=True)))
    result = calculate(inputs)
    for passage in answer(inputs, result, "X:Y").split("\n\n")[1:3]:
        *parts, total = (Decimal(text.replace(",", "")) for text in re.findall(r"-?[\d,]+\.\d\d$", passage, re.M))
        assert len(parts) > 1
        assert sum(parts) == total == Decimal(str(result.exposures["nfe_eur"][0]))


def test_a_stated_exposure_that_its_parts_do_not_make_is_refused():
    inputs = two_zones({"A:X": 100, "B:Y": -100})
    result = calculate(inputs)
    with pytest.raises(Refusal, match=r"is stated as 48,000\.01 EUR, but the hub exchanges give 48,000\.00"):
        answer(inputs, replace(result, exposures=result.exposures.assign(nfe_eur=48000.01)), "X:Y")


def test_a_wrong_name_gets_the_nearest_few():
    with pytest.raises(Refusal) as refusal:
        said(divided_day(), "C1:Z")
    nearest = str(refusal.value).partition("the nearest names are ")[2].split(", ")
    assert (nearest[:2], len(nearest)) == (["C1:X", "C1:Y"], 5)


def test_the_command_sums_up_a_day_and_says_that_it_is_made_up(tmp_path):
    published(tmp_path, made_up=True)
    ran = dasec("explain", DAY, "X:Y", "--home", tmp_path)
    assert "The day's NFE is 288,000.00 EUR" in ran.stdout
    assert "made-up input" in ran.stderr
