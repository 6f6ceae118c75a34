"""The rules of a step that another schedule breaks, and ours keeps. Breaking one can make a schedule cheaper.

A schedule here has a row for each direction and MTU, in the columns of the zone table.
"""

import numpy as np
import pandas as pd

from dasec_pipeline.arithmetic.limits import capacity_use, ramp_use
from dasec_pipeline.arithmetic.signed_flows import signed, zone_ends
from dasec_pipeline.market.directions import each_way
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.review.reconcile.levels import Level, losses
from dasec_pipeline.validation.rules.border_rules import BorderRules, border_rules

FIXED: dict[Level, str] = {"zone": "given exchanges", "area": "the split of zone borders", "hub": "area exchanges"}


def breaches(level: Level, inputs: DayInputs, ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, float]:
    """For each rule, the most MW by which `theirs` departs from it."""
    found = {FIXED[level]: largest_gap(_fixed(level, inputs, ours), _fixed(level, inputs, theirs))}
    if level == "zone":
        rules, ends = border_rules(inputs), zone_ends(inputs.network)
        mine, other = (signed(rows, ends).to_numpy() for rows in (ours, theirs))
        excused = _zone_breaches(rules, mine)  # such as a spread of one cent that no schedule can follow
        found |= {rule: _most(mw - excused[rule].clip(min=0)) for rule, mw in _zone_breaches(rules, other).items()}
        found["the greatest gain on CNTC borders"] = _gain_forgone(rules, mine, other)
        found["flow-based net positions"] = largest_gap(*(_flow_based(inputs, rows) for rows in (ours, theirs)))
    if level == "hub":
        allowed = {(line.area_border or "", line.from_hub, line.to_hub) for line in inputs.network.hub_lines}
        strays = ~pd.MultiIndex.from_frame(theirs[["border", "from_zone", "to_zone"]]).isin(allowed)
        found["the topology's hub lines"] = _most(theirs["sent_mw"].to_numpy()[strays])
    own, stated = (
        _most((rows["received_mw"] - arriving(level, inputs, rows)).abs().to_numpy()) for rows in (ours, theirs)
    )
    found["losses"] = stated if stated > own else 0.0  # ours are rounded too
    return found


def arriving(level: Level, inputs: DayInputs, rows: pd.DataFrame) -> pd.Series:
    return rows["sent_mw"] * (1 - rows["border"].map(losses(level, inputs.network)).astype(float).fillna(0.0))


def net_positions(rows: pd.DataFrame) -> pd.Series:
    sent = rows.groupby(["mtu_start", "from_zone"])["sent_mw"].sum()
    received = rows.groupby(["mtu_start", "to_zone"])["received_mw"].sum().rename_axis(sent.index.names)
    return sent.sub(received, fill_value=0.0)


def largest_gap(one: pd.Series, other: pd.Series) -> float:
    return _most(one.sub(other, fill_value=0.0).abs().to_numpy())


def _most(mw: np.ndarray) -> float:
    return round(float(np.nanmax(mw, initial=0.0)), 4)


def _fixed(level: Level, inputs: DayInputs, rows: pd.DataFrame) -> pd.Series:
    network = inputs.network
    if level == "zone":
        return pd.Series(signed(rows, zone_ends(network)).where(inputs.given_sent.notna(), 0.0).to_numpy().ravel())
    if level == "hub":
        rows = rows.assign(from_zone=rows["from_zone"].map({name: hub.area for name, hub in network.hubs.items()}))
    borders = [name for name, line in network.area_borders.items() if line.border or level == "hub"]
    return rows[rows["border"].isin(borders)].groupby(["mtu_start", "border", "from_zone"])["sent_mw"].sum()


def _zone_breaches(rules: BorderRules, flows: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "capacities": capacity_use(rules, flows).excess.max(axis=0),
        "ramps": ramp_use(rules, flows).excess,
        "intuitiveness": rules.barred * each_way(flows),
        "the CNTC rule": rules.departures(flows),
    }


def _gain_forgone(rules: BorderRules, ours: np.ndarray, theirs: np.ndarray) -> float:
    """Where a ramp or group holds a border, gain comes before cost. In MW, on average over the flows that differ."""
    more = each_way(ours).clip(min=0) - each_way(theirs).clip(min=0)
    rates = np.abs(rules.maximised[more != 0]).sum()
    return _most((rules.summed_gains * more).sum() / rates) if rates else 0.0


def _flow_based(inputs: DayInputs, rows: pd.DataFrame) -> pd.Series:
    borders = [name for name, border in inputs.network.borders.items() if border.approach == "flow_based"]
    supplied = inputs.flow_based_positions.stack().dropna().index
    return net_positions(rows[rows["border"].isin(borders)]).reindex(supplied, fill_value=0.0)
