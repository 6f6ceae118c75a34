"""What Article 6 asks of each border, worked out from the inputs apart from the calculation's own reading."""

from dataclasses import dataclass

import numpy as np

from dasec_pipeline.market.inputs import DayInputs

HALF_A_CENT = 0.005 - 1e-9


@dataclass(frozen=True)
class BorderRules:
    """Arrays have a row for each MTU. Flows are signed; a pair is forward, then backward."""

    limited: list[str]  # borders, then groups
    members: np.ndarray  # borders by `limited`: turns the borders' flows into the flows that are limited
    lowest: np.ndarray  # by `limited`, on the tick grid; within capacity and `installed_mw`, if any
    highest: np.ndarray
    ramps: np.ndarray  # by `limited`, infinite where there is none
    before: np.ndarray  # by `limited`, NaN where the first MTU is free
    given: np.ndarray  # by border, NaN where not given
    barred: np.ndarray  # a pair by border: intuitiveness lets nothing flow
    spreads: np.ndarray  # a pair by border: what a MW gains or forfeits on a CNTC border with a spread, unless given
    filled: np.ndarray  # a pair by border: the CNTC rule asks for exactly the capacity


def border_rules(inputs: DayInputs) -> BorderRules:
    network, tick = inputs.network, inputs.network.settings.tick_mw
    borders, groups = list(network.borders.values()), list(network.border_groups.values())
    limited = [*network.borders, *network.border_groups]
    signs = [[group.sign(border) * (border.name in group.borders) for group in groups] for border in borders]
    members = np.hstack([np.eye(len(borders)), np.reshape(signs, (len(borders), len(groups)))])

    def on_grid(limits: object) -> np.ndarray:
        values = np.array(limits, dtype=float)
        return np.where(np.isnan(values), np.inf, np.floor(values / tick + 1e-6) * tick)

    unlimited = [None] * len(borders)
    exports = on_grid(unlimited + [group.export_capacity_mw for group in groups])
    imports = on_grid(unlimited + [group.import_capacity_mw for group in groups])
    highest = np.minimum(on_grid(inputs.forward_capacities[limited]), exports)
    lowest = -np.minimum(on_grid(inputs.backward_capacities[limited]), imports)
    has_capacity = np.isfinite([highest, lowest])[:, :, : len(borders)]
    installed = on_grid([border.installed_mw for border in borders] + [None] * len(groups))
    highest, lowest = np.minimum(highest, installed), np.maximum(lowest, -installed)
    before = np.round(np.array([inputs.sent_before.get(name, np.nan) for name in network.borders]) / tick) * tick
    given = inputs.given_sent[list(network.borders)].to_numpy(dtype=float)

    ends = [border.from_zone for border in borders], [border.to_zone for border in borders]
    at_sender = np.stack([inputs.prices[zones].to_numpy(dtype=float) for zones in ends])
    at_receiver = at_sender[::-1]
    gain = np.array([1 - border.loss for border in borders]) * at_receiver - at_sender
    cntc = np.array([border.approach == "cntc" for border in borders], dtype=bool)
    has_spread = cntc & np.isnan(given) & (at_receiver > at_sender) & (gain >= HALF_A_CENT)
    tied = {b.from_zone for b in borders if b.ramp_mw is not None or any(b.name in g.borders for g in groups)}
    untied = {zone for island in network.islands if tied.isdisjoint(island) for zone in island}
    alone = np.array([border.from_zone in untied for border in borders], dtype=bool)
    intuitive = np.array([border.intuitive for border in borders], dtype=bool)
    return BorderRules(
        limited=limited,
        members=members,
        lowest=lowest,
        highest=highest,
        ramps=on_grid([border.ramp_mw for border in borders] + [group.ramp_mw for group in groups]),
        before=np.where(np.isnan(before) @ (members != 0), np.nan, np.nan_to_num(before) @ members),
        given=given,
        barred=intuitive & (at_sender - at_receiver >= HALF_A_CENT),
        spreads=np.where(has_spread.any(axis=0), gain, 0.0),
        filled=has_spread & alone & has_capacity,
    )
