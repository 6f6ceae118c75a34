"""Whether another schedule is balanced and keeps the rules, and how it does under our objective.

A schedule here has a row for each direction and MTU, in the columns of the zone table.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.review.reconcile.broken_rules import FIXED, arriving, breaches, largest_gap, net_positions
from dasec_pipeline.review.reconcile.levels import Level, tolerance_mw

NOT_COMPARABLE = "not comparable"
SLACK_MAY_EXPLAIN = "its small imbalances or departures from the rules may be what it gains by"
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
    broken_rules_mw: dict[str, float] = field(default_factory=dict)


def with_received(level: Level, inputs: DayInputs, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(received_mw=rows["received_mw"].fillna(arriving(level, inputs, rows)))


def standing(level: Level, inputs: DayInputs, ours: pd.DataFrame, theirs: pd.DataFrame) -> Standing:
    tolerance, departures = tolerance_mw(inputs.network), breaches(level, inputs, ours, theirs)
    broken = {rule: mw for rule, mw in departures.items() if mw > tolerance}
    imbalance = largest_gap(net_positions(ours), net_positions(theirs))
    mine, other = (_objective_terms(level, inputs, rows) for rows in (ours, theirs))
    values = round(float(mine.sum()), 2), round(float(other.sum()), 2)
    if level == "hub" and inputs.network.settings.hub_objective == "quadratic":
        mine, other = np.sqrt(mine), np.sqrt(other)  # in EUR, as the noise is
    gaps = other - mine

    def within(noise: np.ndarray) -> bool:
        """Each term is excused on its own, or the noise of exposure would hide any amount of volume."""
        return bool(abs(gaps.sum()) <= np.minimum(np.abs(gaps), noise).sum() + 1e-9 * mine.sum())

    rounding, by_slack, apart_mw = _noise(level, inputs, ours, theirs, max(imbalance, *departures.values()))
    verdict = "equal" if within(rounding) else "worse" if gaps.sum() > 0 else "better"
    if verdict == "better" and within(rounding + by_slack):
        # That is only the most that slack could save, so it shows no equality of schedules that really differ.
        verdict = "equal" if apart_mw <= tolerance else NOT_COMPARABLE
    if imbalance > tolerance or (broken and verdict != "worse"):
        verdict = NOT_COMPARABLE
    return Standing(imbalance <= tolerance, imbalance, departures[FIXED[level]], *values, verdict, broken)


def _noise(
    level: Level, inputs: DayInputs, ours: pd.DataFrame, theirs: pd.DataFrame, slack_mw: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """By term of the objective, what rounding and what slack can explain; and the largest difference on a line."""
    both = pd.concat([ours, theirs.assign(sent_mw=-theirs["sent_mw"])]).groupby(_KEYS)["sent_mw"]
    moved = both.agg(["sum", "max"]).reset_index().rename(columns={"max": "sent_mw"})
    sizes, slopes = moved["sum"].abs().to_numpy(), _marginal_terms(level, inputs, moved)
    tick = inputs.network.settings.tick_mw
    # Up to a tick of each difference may be rounding. That mostly cancels, except in volume.
    first, *volume = sizes.clip(max=tick) * slopes
    rounding = np.array([_ROUNDING_DEVIATIONS * np.linalg.norm(first), *map(np.sum, volume)])
    # Slack is too small to be called an imbalance or a breach, yet what it saves adds up.
    return rounding, (slack_mw > tick) * (sizes.clip(max=slack_mw) * slopes).sum(axis=1), sizes.max(initial=0.0)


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


def _objective_terms(level: Level, inputs: DayInputs, rows: pd.DataFrame) -> np.ndarray:
    """The line cost; or for hubs, exposure and volume."""
    sent, settings = rows["sent_mw"], inputs.network.settings
    if level != "hub":
        linear, quadratic = _line_costs(level, inputs, rows)
        return np.array([(linear * sent + quadratic * sent**2).sum()])
    inside = rows[rows["border"] == ""]
    areas = inside["from_zone"].map({name: hub.area for name, hub in inputs.network.hubs.items()})
    largest = inputs.hours * inside["sent_mw"].groupby([inside["mtu_start"], areas]).max().sum()
    volume = inputs.hours * sent.sum()
    if settings.hub_objective == "quadratic":
        return np.array([(exposures(inputs, rows) ** 2).sum(), 0.0])
    if settings.hub_objective == "absolute":
        return np.array([2 * exposures(inputs, rows).abs().sum(), settings.alpha * (volume + largest)])
    return np.array([exposures(inputs, rows, "sent_mw").abs().sum(), settings.alpha * volume + largest])


def _marginal_terms(level: Level, inputs: DayInputs, rows: pd.DataFrame) -> np.ndarray:
    """By term and row: about how much one more MW can change it."""
    if level != "hub":
        linear, quadratic = _line_costs(level, inputs, rows)
        return np.array([linear + 2 * quadratic * rows["sent_mw"].abs()])
    settings = inputs.network.settings
    exposure = _ccps(inputs, rows)["exposed"] * 2 * np.abs(np.nan_to_num(_hourly_prices(inputs, rows)))
    largest = (rows["border"] == "") * (1.0 if settings.hub_objective == "euphemia" else settings.alpha)
    return np.array([exposure, inputs.hours * (settings.alpha + largest)], dtype=float)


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
