"""A day of two zones, to be spoilt in one way at a time."""

from datetime import date

import pandas as pd
import pytest

from dasec_pipeline.market.clock import mtu_starts
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.validation.inputs.alignment import align
from dasec_pipeline.validation.inputs.input_checks import INPUT_CHECKS, check_inputs
from tests.validation.inputs.input_rows import input_rows

DAY = date(2026, 4, 21)
BEFORE, FIRST, SECOND = "2026-04-20T21:00:00Z", "2026-04-20T22:00:00Z", "2026-04-20T23:00:00Z"
BORDER = {"name": "A-B", "from": "A", "to": "B", "ccr": "R", "linear_cost": 0, "quadratic_cost": 1}
HUBS = [{"name": f"A:{nemo}", "area": "A", "nemo": nemo, "ccp": nemo} for nemo in "XY"]


class Day:
    """Zone A sends 100 MW to zone B."""

    def __init__(self, border=None, day=DAY, minutes=60, positions=(100.0, -100.0), prices=(10.0, 20.0), **tables):
        self.day, self.minutes, self.tables = day, minutes, {}
        borders = [{**BORDER, "approach": "flow_based", **(border or {})}]
        self.topology = {"format": 1, "zones": [{"name": "A"}, {"name": "B"}], "borders": borders, **tables}
        for zone, position, price in zip("AB", positions, prices, strict=True):
            self.position("zone", zone, position)
            self.add("prices", zone=zone, price_eur_per_mwh=price)

    def add(self, table, every=None, at=None, **columns):
        rows = pd.DataFrame({"mtu_start": at or mtu_starts(self.day, every or self.minutes), **columns})
        rows["mtu_start"] = pd.to_datetime(rows["mtu_start"], utc=True)
        self.tables[table] = pd.concat([self.tables.get(table), rows], ignore_index=True)
        return self

    def position(self, level, name, value, **more):
        return self.add("net_positions", level=level, name=name, net_position_mw=value, **more)

    def given(self, sent, way="AB", **more):
        return self.add("given_exchanges", border="A-B", from_zone=way[0], to_zone=way[1], sent_mw=sent, **more)

    def capacity(self, value, way="AB", border="A-B", **more):
        return self.add("capacities", border=border, from_zone=way[0], to_zone=way[1], capacity_mw=value, **more)

    def drop(self, table, rows):
        self.tables[table] = self.tables[table].drop(rows)
        return self

    def arguments(self, **extra):
        network = network_on(Topology.model_validate(self.topology), self.day)
        return input_rows(self.day, self.tables, **extra), network, self.day

    def check(self, **extra):
        """Each failed check's faults as text, once Great Expectations and `align` agree. `faults` then has them all."""
        results, self.inputs = check_inputs(*self.arguments(**extra))
        assert [result.name for result in results] == [check.name for check in INPUT_CHECKS]
        assert all(result.passed == result.rows.empty for result in results)
        plain, _ = check_inputs(*self.arguments(**extra), as_suite=False)
        assert [result.faults for result in plain] == [result.faults for result in results]
        self.faults = [fault for result in results for fault in result.faults]
        self.rows = {result.name: result.rows for result in results}
        blocking = sorted(fault for result in results if result.blocking for fault in result.faults)
        assert (self.inputs is None) == bool(blocking)
        if blocking:
            with pytest.raises(Refusal) as refusal:
                align(*self.arguments(**extra))
            assert list(refusal.value.faults) == blocking
        return {result.name: "\n".join(map(str, result.faults)) for result in results if not result.passed}


def looped(border, **options):
    """With a second border beside A-B, so that the net positions determine neither."""
    case = Day(border, **options)
    case.topology["borders"].append({**BORDER, "name": "beside", "approach": "flow_based"})
    return case
