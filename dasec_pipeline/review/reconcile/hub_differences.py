"""Our hub exchanges against official ones. Their table leaves zeros out, so a row that is missing is a zero."""

import numpy as np
import pandas as pd

from dasec_pipeline.arithmetic.signed_flows import signed
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.review.reconcile.differences import NO_MATCH, NothingToCompare, Reconciliation, side_by_side
from dasec_pipeline.review.reconcile.official_exchanges import row_faults, rows_of_day
from dasec_pipeline.review.reconcile.standing import lacks_price

_LINE = ZONE_EXCHANGES.key_names[1:]


def official_hub_rows(official: pd.DataFrame, inputs: DayInputs) -> pd.DataFrame:
    """The day's rows, each once. Refuses impossible ones, as leaving one out would change an exposure."""
    rows = rows_of_day(official, inputs.mtus).drop_duplicates(ZONE_EXCHANGES.column_names)
    if rows.empty:
        raise NothingToCompare([NO_MATCH])
    lines = [tuple(line) for line in rows[_LINE].to_numpy()]
    possible = {line: _is_possible(inputs.network, *line) for line in set(lines)}
    sent, received = rows["sent_mw"], rows["received_mw"].fillna(0.0)
    reasons = {
        "the topology has no such hubs, or this area border does not join them": [not possible[n] for n in lines],
        "an exchange is never negative, infinite or empty": ~(np.isfinite(sent + received) & (sent >= 0))
        | (received < 0),
        "none of our MTUs starts at this time": ~rows["mtu_start"].isin(inputs.mtus),
        "official rows disagree": rows.duplicated(ZONE_EXCHANGES.key_names, keep=False),
    }
    named = rows.assign(border=[_name(*line) for line in lines])
    if faults := [fault for reason, wrong in reasons.items() for fault in row_faults(named[np.asarray(wrong)], reason)]:
        raise Refusal(faults)
    if faults := row_faults(named[lacks_price(inputs, rows) & (sent > 0)], "its exposure needs a price that we lack"):
        raise Refusal(faults)
    return rows


def reconcile_hubs(ours: pd.DataFrame, theirs: pd.DataFrame, mtus: pd.DatetimeIndex) -> Reconciliation:
    """Net flows on every line that either schedule uses."""
    lines = {line for rows in (ours, theirs) for line in rows[_LINE].itertuples(index=False, name=None)}
    names = {(border, a, b): _name(border, min(a, b), max(a, b)) for border, a, b in lines}
    ends = dict(sorted((name, (min(a, b), max(a, b))) for (_, a, b), name in names.items()))

    def flows(rows: pd.DataFrame) -> pd.DataFrame:
        named = rows.assign(border=[names[line] for line in rows[_LINE].itertuples(index=False, name=None)])
        return signed(named, ends).reindex(mtus).fillna(0.0)

    return side_by_side(flows(ours), flows(theirs), ends)


def _name(area_border: str, sender: str, receiver: str) -> str:
    return f"{sender} > {receiver}" + (f" on {area_border}" if area_border else "")


def _is_possible(network: Network, area_border: str, sender: str, receiver: str) -> bool:
    """Another system may allow lines that our topology does not list, so only the geography counts."""
    if sender == receiver or not {sender, receiver} <= network.hubs.keys():
        return False
    areas, line = {network.hubs[hub].area for hub in (sender, receiver)}, network.area_borders.get(area_border)
    return areas == {line.from_area, line.to_area} if line else not area_border and len(areas) == 1
