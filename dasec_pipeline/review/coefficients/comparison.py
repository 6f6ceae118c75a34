"""What a change of topology does to a day's results."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from dasec_pipeline.arithmetic.signed_flows import signed, zone_ends
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult


def totals(inputs: DayInputs, result: DayResult) -> pd.Series:
    rows = result.zone_exchanges[result.zone_exchanges["sent_mw"] > 0]
    leaving = rows.groupby(["mtu_start", "from_zone"])["sent_mw"].sum().rename_axis(["mtu", "zone"])
    arriving = rows.groupby(["mtu_start", "to_zone"])["received_mw"].sum().rename_axis(["mtu", "zone"])
    transit = pd.concat([leaving, arriving], axis=1, join="inner").min(axis=1).sum()
    return pd.Series(
        {
            "exchanges_mwh": inputs.hours * rows["sent_mw"].sum(),
            "transit_mwh": inputs.hours * transit,
            "loops_mwh": inputs.hours * _circulating(rows),
            "absolute_nfe_eur": result.exposures["nfe_eur"].abs().sum(),
            "degraded_days": float(result.degraded),
        }
    )


def changes(before: tuple[DayInputs, DayResult], after: tuple[DayInputs, DayResult]) -> pd.DataFrame:
    """Absolute MW, by MTU and border. A border that one topology lacks carries nothing there."""
    ends = zone_ends(after[0].network) | zone_ends(before[0].network)
    one, other = (signed(result.zone_exchanges, ends).fillna(0.0) for _, result in (before, after))
    return (other - one).abs()


def _circulating(rows: pd.DataFrame) -> float:
    """The most MW that could be taken off the exchanges without changing a net position."""
    if rows.empty:
        return 0.0
    ends = [(mtu, zone) for side in ("from_zone", "to_zone") for mtu, zone in rows[["mtu_start", side]].to_numpy()]
    nodes, _ = pd.factorize(pd.Series(ends))
    balance = sparse.csr_array((np.repeat([1.0, -1.0], len(rows)), (nodes, np.tile(np.arange(len(rows)), 2))))
    bounds = np.column_stack([np.zeros(len(rows)), rows["sent_mw"]])
    return float(-linprog(-np.ones(len(rows)), A_eq=balance, b_eq=np.zeros(balance.shape[0]), bounds=bounds).fun) + 0.0
