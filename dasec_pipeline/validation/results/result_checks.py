"""The checks that a result passes before it is published. They use no solver and none of the calculation's code."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult, Schedule
from dasec_pipeline.validation.findings import CheckResult
from dasec_pipeline.validation.results.area_checks import area_faults
from dasec_pipeline.validation.results.hub_checks import hub_faults
from dasec_pipeline.validation.results.zone_checks import zone_faults
from dasec_pipeline.validation.rules.border_rules import BorderRules


class ResultCheck(NamedTuple):
    name: str
    description: str
    blocking: bool
    asset: str


_AT_EVERY_LEVEL = {
    "rows": "The table has the rows it should, each once, on the day's MTUs and on lines that the topology allows.",
    "tick_grid": "Every value is a multiple of the tick.",
    "never_negative": "No exchange is negative.",
    "one_direction": "No line carries both directions in one MTU.",
    "losses": "What arrives is what was sent, less the loss.",
    "balance": "Each node's exchanges add up to its net position and its stated residual.",
    "residual_allowance": "No net position is moved by more than the rounding of the inputs explains.",
}
_DECOUPLING = {"decoupling": "A decoupled border carries nothing."}
_AT_ONE_LEVEL = {
    "zone": {
        "flow_based_balance": "Exchanges over flow-based borders add up to the flow-based net position (Art. 6(11)).",
        "given_exchanges": "Exchanges that the coupling has fixed are kept (Art. 3(2)).",
        "capacities": "No border or group passes its capacity or its installed size (Art. 6(12)).",
        "ramps": "No border or group changes faster than its ramp, or inside one of its periods (Art. 6(12)).",
        "intuitiveness": "No intuitive border carries anything toward the cheaper zone (Art. 6(10)).",
        "cntc": "A CNTC border with no ramp or group is full where it gains, and idle where it loses (Art. 6(3)).",
        "not_degraded": "The search ended within its time limit; otherwise the zone exchanges are the best in hand.",
        **_DECOUPLING,
    },
    "area": {
        "sums": "Area exchanges add up to their zone border's, sent and received (Art. 7).",
        "thermal_split": "A zone border's exchange is split by thermal capacity (Art. 7(3)(c)).",
        **_DECOUPLING,
    },
    "hub": {
        "sums": "Hub exchanges add up to their area border's, sent and received (Art. 8).",
        "stated_exposure": "The stated NFE follows from the hub exchanges, to the cent (Art. 8(2)).",
        "not_degraded": "Exposure was minimised and its tie broken; otherwise the hub exchanges are the best in hand.",
    },
}
RESULT_CHECKS = tuple(
    ResultCheck(f"{level}_{rule}", description, rule != "not_degraded", f"{level}_exchanges")
    for level, own in _AT_ONE_LEVEL.items()
    for rule, description in (_AT_EVERY_LEVEL | own).items()
)


def check_zones(inputs: DayInputs, zones: Schedule, rules: BorderRules | None = None) -> list[CheckResult]:
    return _results("zone", zone_faults(inputs, zones, rules))


def check_areas(inputs: DayInputs, zones: Schedule, areas: Schedule) -> list[CheckResult]:
    return _results("area", area_faults(inputs, zones, areas))


def check_hubs(inputs: DayInputs, areas: Schedule, hubs: Schedule, exposures: pd.DataFrame) -> list[CheckResult]:
    return _results("hub", hub_faults(inputs, areas, hubs, exposures))


def check_result(inputs: DayInputs, result: DayResult, rules: BorderRules | None = None) -> list[CheckResult]:
    """By today's border rules, unless others are passed."""
    return [
        *check_zones(inputs, result.zones, rules),
        *check_areas(inputs, result.zones, result.areas),
        *check_hubs(inputs, result.areas, result.hubs, result.exposures),
    ]


def _results(level: str, found: dict[str, list[Fault]]) -> list[CheckResult]:
    results = []
    for check in RESULT_CHECKS:
        if check.asset == f"{level}_exchanges":
            own = found[check.name.removeprefix(f"{level}_")]
            faults = tuple(sorted(replace(fault, code=fault.code or check.name) for fault in own))
            rows = pd.DataFrame(
                [(f.mtu, f.element, f.message) for f in faults], columns=["mtu_start", "element", "fault"]
            )
            results.append(CheckResult(check.name, check.description, check.blocking, faults, rows))
    return results
