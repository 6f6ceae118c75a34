import pytest

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.market.clock import in_words
from dasec_pipeline.market.errors import Refusal
from tests.calculation.days import border, day, from_noon, triangle

POSITIONS = {"A": 900, "B": 0, "C": -900}
PAIR = {"A": 900, "C": -900}
RISING = {"A": 30, "B": 40, "C": 50}
GROUP = {"name": "G", "borders": ["A-B", "A-C"], "from": "A"}
NOON = "2026-01-15T11:00:00Z"

CASES = {
    "capacities": (
        day(triangle(), POSITIONS, forward={"A-B": 100, "A-C": from_noon(900, 500)}),
        [
            f"A, MTU {in_words(NOON)}: cut off, 300 MW short of the export",
            "A-B from A to B is 100 MW",
            "from A to C is 500 MW",
        ],
    ),
    "given exchange": (
        day([border("A-C")], PAIR, given={"A-C": 700}),
        ["200 MW short", "the given exchange on A-C is 700 MW from A to C"],
    ),
    "intuitiveness": (
        day([border("A-C", intuitive=True)], PAIR, prices={"A": 50, "C": 30}),
        ["900 MW short", "intuitiveness on A-C allows nothing from A to C"],
    ),
    "ramp": (
        day([border("A-C", ramp_mw=300)], {zone: from_noon(0, value) for zone, value in PAIR.items()}),
        ["MW short", "the ramp of A-C allows a change of 300 MW per MTU"],
    ),
    "ramp against given exchanges": (
        day(triangle({"ramp_mw": 300}), POSITIONS, given={"A-C": from_noon(0, 500)}),
        [f"A-C, MTU {in_words(NOON)}: the ramp of A-C", "200 MW short", "given exchange on A-C is 500 MW"],
    ),
    "group": (
        day(triangle(), POSITIONS, {"border_groups": [{**GROUP, "export_capacity_mw": 650}]}),
        ["250 MW short", "the export capacity of group G is 650 MW"],
    ),
    "negative capacity": (
        day([border("A-C")], PAIR, backward={"A-C": -950}),
        ["50 MW short", "from C to A is -950 MW, which forces 950 MW the other way"],
    ),
    "given past capacity": (
        day(triangle(), POSITIONS, given={"A-C": 700}, forward={"A-C": 500}),
        ["capacity of A-C from A to C is 500 MW, but the given exchange on A-C is 700 MW", "200 MW short"],
    ),
    "spread without capacity": (
        day(triangle({"approach": "cntc"}), POSITIONS, prices=RISING),
        ["A-C, MTU", "spread of 20.00 EUR/MWh from A to C, but no capacity"],
    ),
    "spread with a number that means no limit": (
        day(
            [border("A-B"), border("B-C"), border("A-C", approach="cntc")],
            POSITIONS,
            prices=RISING,
            forward={"A-C": 1e30},
        ),
        ["A-C, MTU", "but no capacity"],
    ),
    "capacities that meet between two ticks": (
        day(triangle(), POSITIONS, forward={"A-C": 700.05}, backward={"A-C": -700.05}),
        ["is 700 MW when rounded down to the tick", "is -700.1 MW when rounded down to the tick"],
    ),
    "net positions between two ticks": (
        day(
            triangle(),
            {"A": from_noon(900, 900.04), "B": 0, "C": from_noon(-900, -900.04)},
            {"settings": {"residual_ticks_per_node": 0}},
        ),
        [f"A, C, MTU {in_words(NOON)}: no exchanges in multiples of 0.1 MW"],
    ),
    "spread that cannot fill its border": (
        day([border("A-C", approach="cntc")], PAIR, prices=RISING, forward={"A-C": 1000}),
        ["100 MW short", "needs its whole capacity of 1000 MW from A to C"],
    ),
    "losses": (
        day([border("A-C", loss=0.05)], {"A": 900, "C": -800}),
        ["MW too much", "what A-C can lose"],
    ),
    "flow-based positions": (
        day(triangle(), POSITIONS, flow_based={"A": 900, "B": 0, "C": -800}),
        ["100 MW short"],
    ),
    "residual past the allowance": (day(triangle(), {**POSITIONS, "A": 900.4}), ["add up to 0.4 MW too much"]),
}


@pytest.mark.parametrize("case", CASES)
def test_message(case):
    inputs, phrases = CASES[case]
    with pytest.raises(Refusal) as refusal:
        calculate(inputs)
    assert [phrase for phrase in phrases if phrase not in str(refusal.value)] == [], str(refusal.value)


def test_only_the_infeasible_mtus_are_named():
    with pytest.raises(Refusal) as refusal:
        calculate(CASES["capacities"][0])
    assert len(refusal.value.faults) == 12
    assert refusal.value.faults[0].mtu == NOON
