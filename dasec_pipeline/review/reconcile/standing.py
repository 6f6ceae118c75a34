"""Whether another schedule is balanced, and how it does under our objective.

A schedule here has a row for each direction and MTU, in the columns of the zone table.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.review.reconcile.levels import AGREEMENT_MW, Level, losses

NOT_COMPARABLE = "not comparable"
_KEYS = ["mtu_start", "border", "from_zone", "to_zone"]
_ROUNDING_DEVIATIONS = 3


@dataclass(frozen=True)
class Standing:
    balanced: bool
    max_imbalance_mw: float  # of any node, against our schedule's net positions
    max_fixed_difference_mw: float  # on what this step takes as given, where a difference is not the step's doing
    ours: float  # the objective's value
    official: float
    verdict: str  # on the official schedule: better, equal, worse, or not comparable


def with_received(level: Level, inputs: DayInputs, rows: pd.DataFrame) -> pd.DataFrame:
    kept = 1 - rows["border"].map(losses(level, inputs.network)).astype(float).fillna(0.0)
    return rows.assign(received_mw=rows["received_mw"].fillna(rows["sent_mw"] * kept))


def standing(level: Level, inputs: DayInputs, ours: pd.DataFrame, theirs: pd.DataFrame) -> Standing:
    tick = inputs.network.settings.tick_mw
    imbalance = _largest_gap(_net_positions(ours), _net_positions(theirs))
    balanced = imbalance <= max(AGREEMENT_MW, 3 * tick)
    mine, other = (_objective(level, inputs, rows) for rows in (ours, theirs))

    # Where the schedules differ, up to a tick of that may be rounding. Such errors mostly cancel.
    both = pd.concat([ours, theirs.assign(sent_mw=-theirs["sent_mw"])]).groupby(_KEYS)["sent_mw"]
    moved = both.agg(["sum", "max"]).reset_index().rename(columns={"max": "sent_mw"})
    rounding = moved["sum"].abs().clip(upper=tick) * _marginal_objective(level, inputs, moved)
    squared = level == "hub" and inputs.network.settings.hub_objective == "quadratic"
    gap = np.sqrt(other) - np.sqrt(mine) if squared else other - mine
    if not balanced:
        verdict = NOT_COMPARABLE
    elif abs(gap) <= _ROUNDING_DEVIATIONS * np.sqrt((rounding**2).sum()) + 1e-9 * mine:
        verdict = "equal"
    else:
        verdict = "worse" if gap > 0 else "better"
    fixed = _largest_gap(_fixed(level, inputs, ours), _fixed(level, inputs, theirs))
    return Standing(balanced, imbalance, fixed, round(mine, 2), round(other, 2), verdict)


def exposures(inputs: DayInputs, rows: pd.DataFrame, valued: str = "received_mw") -> pd.Series:
    """NFE in EUR, by pair of CCPs in sorted order."""
    ccps = _ccps(inputs, rows)
    values = ccps.assign(nfe=rows[valued] * _hourly_prices(inputs, rows) * ccps["sign"])
    return values[ccps["exposed"]].groupby(["ccp_a", "ccp_b"])["nfe"].sum()


def _ccps(inputs: DayInputs, rows: pd.DataFrame) -> pd.DataFrame:
    """Each hub row's pair of CCPs, whether it adds exposure, and with which sign."""
    ccps = {name: hub.ccp or "" for name, hub in inputs.network.hubs.items()}
    sender, receiver = (rows[end].map(ccps).astype("str") for end in ("from_zone", "to_zone"))
    forward = sender < receiver
    first, second = sender.where(forward, receiver), receiver.where(forward, sender)
    exposed = (first != second) & (first != "")
    return pd.DataFrame({"ccp_a": first, "ccp_b": second, "exposed": exposed, "sign": np.where(forward, 1, -1)})


def _objective(level: Level, inputs: DayInputs, rows: pd.DataFrame) -> float:
    sent, settings = rows["sent_mw"], inputs.network.settings
    if level != "hub":
        linear, quadratic = _line_costs(level, inputs, rows)
        return float((linear * sent + quadratic * sent**2).sum())
    inside = rows[rows["border"] == ""]
    areas = inside["from_zone"].map({name: hub.area for name, hub in inputs.network.hubs.items()})
    largest = inputs.hours * inside["sent_mw"].groupby([inside["mtu_start"], areas]).max().sum()
    volume = inputs.hours * sent.sum()
    if settings.hub_objective == "quadratic":
        return float((exposures(inputs, rows).to_numpy() ** 2).sum())
    if settings.hub_objective == "absolute":
        return float(2 * np.abs(exposures(inputs, rows).to_numpy()).sum() + settings.alpha * (volume + largest))
    return float(np.abs(exposures(inputs, rows, "sent_mw").to_numpy()).sum() + settings.alpha * volume + largest)


def _marginal_objective(level: Level, inputs: DayInputs, rows: pd.DataFrame) -> pd.Series:
    """About how much one more MW in each row can change the objective."""
    if level != "hub":
        linear, quadratic = _line_costs(level, inputs, rows)
        return linear + 2 * quadratic * rows["sent_mw"].abs()
    exposed = _ccps(inputs, rows)["exposed"]
    return exposed * 2 * np.abs(np.nan_to_num(_hourly_prices(inputs, rows))) + inputs.network.settings.alpha


def _line_costs(level: Level, inputs: DayInputs, rows: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """Between areas, only the borders inside a zone have a cost."""
    network = inputs.network
    inner = {name: line for name, line in network.area_borders.items() if not line.border}
    lines = (network.borders if level == "zone" else inner).items()
    linear, quadratic = (
        rows["border"].map({name: getattr(line, key) for name, line in lines}).astype(float).fillna(0.0)
        for key in ("linear_cost", "quadratic_cost")
    )
    return linear, quadratic


def lacks_price(inputs: DayInputs, rows: pd.DataFrame) -> pd.Series:
    """Which hub rows add an exposure that cannot be valued, as no line of ours needed that price."""
    return _ccps(inputs, rows)["exposed"] & np.isnan(_hourly_prices(inputs, rows))


def _hourly_prices(inputs: DayInputs, rows: pd.DataFrame) -> np.ndarray:
    """What one MW in each row is worth at the receiving hub, in EUR."""
    zones = rows["to_zone"].map({hub: inputs.network.zone_of_hub(hub) for hub in inputs.network.hubs})
    at = inputs.mtus.get_indexer(pd.Index(rows["mtu_start"])), inputs.prices.columns.get_indexer(pd.Index(zones))
    return inputs.hours * inputs.prices.to_numpy(dtype=float)[at]


def _net_positions(rows: pd.DataFrame) -> pd.Series:
    sent = rows.groupby(["mtu_start", "from_zone"])["sent_mw"].sum()
    received = rows.groupby(["mtu_start", "to_zone"])["received_mw"].sum().rename_axis(sent.index.names)
    return sent.sub(received, fill_value=0.0)


def _fixed(level: Level, inputs: DayInputs, rows: pd.DataFrame) -> pd.Series:
    """What the step may not change: given exchanges, the split of zone borders, or the area exchanges."""
    network, sender = inputs.network, rows["from_zone"]
    if level == "zone":
        borders = list(inputs.given_sent.dropna(axis=1).columns)
    else:
        borders = [name for name, line in network.area_borders.items() if line.border or level == "hub"]
    if level == "hub":
        sender = sender.map({name: hub.area for name, hub in network.hubs.items()})
    fixed = rows.assign(from_zone=sender)[rows["border"].isin(borders)]
    return fixed.groupby(_KEYS[:3])["sent_mw"].sum()


def _largest_gap(one: pd.Series, other: pd.Series) -> float:
    return round(float(np.abs(one.sub(other, fill_value=0.0).to_numpy()).max(initial=0.0)), 4)
