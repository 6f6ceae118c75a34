"""Area exchanges against Article 7."""

import numpy as np

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.validation.exchange_arrays import (
    Line,
    area_flows,
    faults_where,
    megawatts,
    membership,
    zone_flows,
)
from dasec_pipeline.validation.results import balance_checks
from dasec_pipeline.validation.rules.allowances import AREA_TICKS, NOISE_MW


def area_faults(inputs: DayInputs, zones: Schedule, areas: Schedule) -> dict[str, list[Fault]]:
    network = inputs.network
    whole, parts = zone_flows(inputs, zones.exchanges), area_flows(inputs, areas.exchanges)
    parents: list[Line | None] = []
    for name, sender, receiver in parts.lines:
        border = network.area_borders[name].border if name in network.area_borders else None
        parents.append((border, network.areas[sender].zone, network.areas[receiver].zone) if border else None)
    thermal = [
        network.area_borders[name].thermal_capacity_mw if name in network.area_borders else 0
        for name, *_ in parts.lines
    ]
    weights = membership(parents, whole.lines) * np.array([weight or 0.0 for weight in thermal])[:, None]
    shares = whole.sent @ np.divide(weights, weights.sum(axis=0), out=np.zeros_like(weights), where=weights > 0).T
    crossing = np.array([parent is not None for parent in parents], dtype=bool)

    implied = parts.positions(list(network.areas))
    family = membership([area.zone for area in network.areas.values()], list(network.zones))
    zone_residuals = whole.positions(list(network.zones)) - inputs.zone_positions.to_numpy(dtype=float)
    allowed = balance_checks.part_allowance(inputs, inputs.area_positions, family, zone_residuals)
    return {
        **balance_checks.value_faults(inputs, parts),
        **balance_checks.subdivision_faults(inputs, parts, whole, parents),
        "balance": balance_checks.balance_faults(inputs, "area", inputs.area_positions, implied, areas.residuals),
        "residual_allowance": balance_checks.allowance_faults(inputs, "area", inputs.area_positions, implied, allowed),
        "thermal_split": faults_where(
            crossing & (np.abs(parts.sent - shares) > AREA_TICKS * network.settings.tick_mw + NOISE_MW),
            inputs,
            parts.labels,
            lambda at: f"sends {megawatts(parts.sent[at])}, but its thermal share is {megawatts(shares[at])}",
        ),
        "decoupling": balance_checks.decoupling_faults(inputs, parts, network.decoupled_area_borders),
    }
