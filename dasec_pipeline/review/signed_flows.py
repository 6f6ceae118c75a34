"""Signed exchanges, as the report, its picture and the comparisons use them."""

import pandas as pd

from dasec_pipeline.market.network import Network

Ends = dict[str, tuple[str, str]]  # by line: its first end and its second


def zone_ends(network: Network) -> Ends:
    return {name: (border.from_zone, border.to_zone) for name, border in network.borders.items()}


def signed(exchanges: pd.DataFrame, ends: Ends) -> pd.DataFrame:
    """What is sent, by MTU and line: positive from a line's first end to its second. NaN where there is no row."""
    line, sender = exchanges.columns[1:3]
    forward = exchanges[sender] == exchanges[line].map({name: pair[0] for name, pair in ends.items()})
    flow = exchanges["sent_mw"].where(forward, -exchanges["sent_mw"])
    by_line = flow.groupby([exchanges["mtu_start"], exchanges[line]]).sum().unstack()
    return by_line.reindex(columns=list(ends)).astype(float) + 0.0
