"""Answers `dasec explain` for an element of any kind."""

import textwrap
from datetime import datetime, time

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.review.explain.area_border import explain_area_border
from dasec_pipeline.review.explain.ccp_pair import explain_ccp_pair
from dasec_pipeline.review.explain.elements import ExplainedElement, named
from dasec_pipeline.review.explain.hub import explain_hub
from dasec_pipeline.review.explain.phrases import mtu_at
from dasec_pipeline.review.explain.zone import explain_zone
from dasec_pipeline.review.explain.zone_border import explain_zone_border

_WIDTH = 120


def answer(inputs: DayInputs, result: DayResult, written: str, at: time | datetime | None = None) -> str:
    """A passage for each element that the name stands for: on the MTU that holds `at`, or else on the whole day."""
    mtu = None if at is None else mtu_at(inputs, at)
    passages = [_passage(inputs, result, element, mtu) for element in named(inputs.network, written)]
    return "\n\n".join("\n".join(map(_wrapped, passage)) for passage in passages)


def _passage(inputs: DayInputs, result: DayResult, element: ExplainedElement, mtu: int | None) -> list[str]:
    of_zones = [f"Degraded: {result.zones.degraded}."] if result.zones.degraded else []
    of_hubs = [f"Degraded: {result.degraded_reason}."] if result.degraded else []
    match element.kind:
        case "zone":
            return explain_zone(inputs, result, element.name, mtu) + of_zones
        case "zone border":
            return explain_zone_border(inputs, result.zone_exchanges, element.name, mtu) + of_zones
        case "area border":
            return explain_area_border(inputs, result, element.name, mtu) + of_zones
        case "hub":
            return explain_hub(inputs, result, element.name, mtu) + of_hubs
        case "CCP pair":
            return explain_ccp_pair(inputs, result, element.ccps, mtu) + of_hubs


def _wrapped(line: str) -> str:
    """Tables are indented, and stay whole."""
    return line if line.startswith(" ") else textwrap.fill(line, _WIDTH, break_on_hyphens=False)
