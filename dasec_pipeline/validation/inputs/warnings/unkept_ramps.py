"""Supplied ramps that the net positions prove the market not to have kept."""

from dataclasses import replace

import numpy as np

from dasec_pipeline.market.directions import Way, each_way
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.findings import number
from dasec_pipeline.validation.inputs.requirements import SET_ASIDE, Requirement, Row, cells
from dasec_pipeline.validation.rules.allowances import zone_allowances


def without_unkept_ramps(inputs: DayInputs) -> tuple[DayInputs, list[Requirement]]:
    """Where a zone's net position changes by more than the ramps of all its borders allow, those that have no ramp in
    the topology lose their supplied one for the day. A column that was filled on every row is the usual cause.
    """
    if inputs.forward_ramps is None or inputs.backward_ramps is None:
        return inputs, []
    network, positions = inputs.network, inputs.zone_positions
    borders, supplied = list(network.borders.values()), (inputs.forward_ramps, inputs.backward_ramps)
    standing = np.array([border.ramps_mw for border in borders], dtype=float).reshape(-1, len(Way)).T[:, None]
    ramps = np.stack([frame[list(network.borders)].to_numpy(dtype=float) for frame in supplied])
    ramps = np.nan_to_num(np.where(np.isnan(ramps), standing, ramps), nan=np.inf)
    rounding = 2 * zone_allowances(inputs, "zone").max(axis=0)

    excess, doubted = positions * np.nan, {}
    for place, zone in enumerate(network.zones):
        # A rise of the net position runs along the zone's outward directions, and a fall along the inward ones.
        outward = np.array([[way.ends(border)[0] == zone for border in borders] for way in Way], dtype=bool)
        own = [border for border in borders if zone in Way.FORWARD.ends(border)]
        doubted[zone] = [b.name for b in own if b.name in inputs.supplied_ramps and not b.has_ramp]
        if doubted[zone]:
            allowed = [np.where(ways[:, None], ramps, 0.0).sum(axis=(0, 2)) for ways in (outward, outward[::-1])]
            beyond = (each_way(positions[zone].diff()) - allowed).max(axis=0)
            excess[zone] = np.where(beyond > rounding[place] + len(own) * network.settings.tick_mw, beyond, np.nan)

    def explain(row: Row) -> str:
        return (
            f"the net position changes by {number(row.excess)} MW more than the ramps of all its borders allow, so the "
            f"ramp_mw supplied for {', '.join(doubted[row.element])} is set aside for the day; correct that column"
        )

    unkept = [name for zone in excess.columns[excess.notna().any()] for name in doubted[zone]]
    forward, backward = (frame.assign(**dict.fromkeys(unkept, np.nan)) for frame in supplied)
    members = {zone: [zone, *names] for zone, names in doubted.items()}
    evidence = cells({}, excess.notna().to_numpy(), excess=excess)
    caution = Requirement(
        SET_ASIDE, evidence, "excess", explain, (0, 0), caution=True, code="ramp_not_kept", members=members
    )
    return replace(inputs, forward_ramps=forward, backward_ramps=backward), [caution]
