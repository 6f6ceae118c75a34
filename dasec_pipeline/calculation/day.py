"""The three steps in order (Art. 5(2))."""

from dasec_pipeline.calculation.areas.step import calculate_areas
from dasec_pipeline.calculation.hubs.exposure import exposures
from dasec_pipeline.calculation.hubs.step import calculate_hubs
from dasec_pipeline.calculation.zones.step import calculate_zones
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult


def calculate(inputs: DayInputs) -> DayResult:
    zones = calculate_zones(inputs)
    areas = calculate_areas(inputs, zones.exchanges)
    hubs = calculate_hubs(inputs, areas.exchanges)
    return DayResult(zones, areas, hubs, exposures(inputs, hubs.exchanges))
