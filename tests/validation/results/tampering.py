"""A small day with something at each level, and ways to spoil its result."""

from dataclasses import replace

import pandas as pd

from tests.calculation.days import MTUS, day, triangle

NOON = MTUS[12]
POSITIONS = {"A": 900, "B": 0, "C": -900}


def divided_day(direct=None, tables=None, **series):
    """The triangle, with C in three areas, and two hubs in A and in C1."""
    inside = {"linear_cost": 0.0, "quadratic_cost": 1.0}
    entries = {
        "areas": [{"name": name, "zone": "C"} for name in ("C1", "C2", "C3")],
        "area_borders": [
            {"name": "A-C1", "from": "A", "to": "C1", "border": "A-C", "thermal_capacity_mw": 3000.0},
            {"name": "A-C2", "from": "C2", "to": "A", "border": "A-C", "thermal_capacity_mw": 1000.0},
            {"name": "B-C1", "from": "B", "to": "C1", "border": "B-C", "thermal_capacity_mw": 1000.0},
            *(
                {"name": f"{a}-{b}", "from": a, "to": b, **inside}
                for a, b in (("C1", "C2"), ("C2", "C3"), ("C1", "C3"))
            ),
        ],
        "hubs": [{"name": f"{a}:{n}", "area": a, "nemo": n, "ccp": n} for a in ("A", "C1") for n in "XY"],
    }
    usual = {
        "areas": {"C1": -300, "C2": -300, "C3": -300},
        "hubs": {"A:X": 700, "A:Y": 200, "C1:X": -100, "C1:Y": -200},
        "prices": {"A": 10, "B": 15, "C": 20},
    }
    return day(triangle(direct), POSITIONS, entries | (tables or {}), **(usual | series))


def shifted(exchanges, *changes, columns=("sent_mw", "received_mw")):
    """Adds (line, sender, receiver, MW) at noon."""
    rows = pd.DataFrame([(NOON, *change[:3], 0.0, 0.0) for change in changes], columns=exchanges.columns)
    for column in columns:
        rows[column] = [float(change[3]) for change in changes]
    return (
        pd.concat([exchanges, rows])
        .groupby(list(exchanges.columns[:4]), as_index=False)
        .sum()
        .round({"sent_mw": 6, "received_mw": 6})
    )


def with_exchanges(result, level, change):
    schedule = getattr(result, level)
    return replace(result, **{level: replace(schedule, exchanges=change(schedule.exchanges))})
