"""Hub exchanges and exposures against Article 8."""

from collections import defaultdict

import numpy as np
import pandas as pd

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.validation.exchange_arrays import Flows, area_flows, area_lines, hub_flows, membership
from dasec_pipeline.validation.results import balance_checks

HALF_A_CENT_EUR = 0.005 + 1e-5


def hub_faults(inputs: DayInputs, areas: Schedule, hubs: Schedule, exposures: pd.DataFrame) -> dict[str, list[Fault]]:
    network = inputs.network
    whole, parts = area_flows(inputs, areas.exchanges), hub_flows(inputs, hubs.exchanges)
    implied = parts.positions(list(network.hubs))
    family = membership([hub.area for hub in network.hubs.values()], list(network.areas))
    inherited = inputs.zone_positions[[area.zone for area in network.areas.values()]].to_numpy(dtype=float)
    supplied = inputs.area_positions.to_numpy(dtype=float)
    area_residuals = whole.positions(list(network.areas)) - np.where(np.isnan(supplied), inherited, supplied)
    allowed = balance_checks.part_allowance(inputs, inputs.hub_positions, family, area_residuals)
    return {
        **balance_checks.value_faults(inputs, parts),
        **balance_checks.subdivision_faults(inputs, parts, whole, area_lines(inputs)),
        "balance": balance_checks.balance_faults(inputs, "hub", inputs.hub_positions, implied, hubs.residuals),
        "residual_allowance": balance_checks.allowance_faults(inputs, "hub", inputs.hub_positions, implied, allowed),
        "stated_exposure": _exposure_faults(inputs, parts, exposures),
        "not_degraded": balance_checks.degraded_faults(hubs),
    }


def _exposure_faults(inputs: DayInputs, flows: Flows, exposures: pd.DataFrame) -> list[Fault]:
    network = inputs.network
    prices = inputs.prices[[network.zone_of_hub(line.to_hub) for line in network.hub_lines]].to_numpy(dtype=float)
    values = inputs.hours * np.where(flows.received == 0, 0.0, prices * flows.received).sum(axis=0)
    owed: dict[tuple[str, str], float] = defaultdict(float)
    for line, value in zip(network.hub_lines, values, strict=True):
        if pair := network.ccp_pair(line):
            owed[min(pair), max(pair)] += value if pair[0] < pair[1] else -value
    stated = defaultdict(list)
    for one, other, value in zip(exposures["ccp_a"], exposures["ccp_b"], exposures["nfe_eur"], strict=True):
        stated[one, other].append(value)
    faults = []
    for ccps in sorted(owed.keys() | stated.keys()):
        if ccps not in owed:
            message = "is stated, but no hub line joins these CCPs in this order"
        elif len(stated[ccps]) != 1:
            message = f"has {len(stated[ccps])} rows"
        elif not abs(stated[ccps][0] - owed[ccps]) <= HALF_A_CENT_EUR:
            message = f"is stated as {stated[ccps][0]:.2f} EUR, but the hub exchanges give {owed[ccps]:.2f} EUR"
        else:
            continue
        faults.append(Fault(element=f"NFE({ccps[0]}|{ccps[1]})", message=message))
    return faults
