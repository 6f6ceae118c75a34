"""Signed exchanges, as the reports, the explanations and the comparisons use them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dasec_pipeline.market.network import Network
from dasec_pipeline.validation.exchange_arrays import Flows

Ends = dict[str, tuple[str, str]]  # by line: its first end and its second


def zone_ends(network: Network) -> Ends:
    return {name: (border.from_zone, border.to_zone) for name, border in network.borders.items()}


def signed(exchanges: pd.DataFrame, ends: Ends) -> pd.DataFrame:
    """What is sent, by MTU and line: positive from a line's first end to its second. NaN where there is no row."""
    line, sender = exchanges.columns[1:3]
    # By the codes of distinct values, as a year has millions of rows.
    rows, mtus = pd.factorize(exchanges["mtu_start"], sort=True)
    (columns, lines), (starts, senders) = (
        pd.factorize(exchanges[key], use_na_sentinel=False) for key in (line, sender)
    )
    firsts = senders.get_indexer(pd.Index([ends[name][0] if name in ends else None for name in lines]))
    sent = np.nan_to_num(exchanges["sent_mw"].to_numpy(dtype=float), posinf=np.inf, neginf=-np.inf)
    cells, size = rows * len(lines) + columns, len(mtus) * len(lines)
    sums = np.bincount(cells, np.where(starts == firsts[columns], sent, -sent), size)
    values = np.where(np.bincount(cells, minlength=size), sums, np.nan).reshape(len(mtus), len(lines))
    return pd.DataFrame(values, mtus.rename("mtu_start"), lines.rename(line)).reindex(columns=list(ends))


@dataclass(frozen=True)
class NetLine:
    """Both directions of a line, by MTU: positive from `start` to `end`."""

    name: str  # of the border; empty between hubs of one area
    start: str
    end: str
    sent: np.ndarray
    received: np.ndarray

    def leaving(self, node: str) -> "NetLine":
        """The same line, pointing away from one of its ends."""
        return (
            self if node == self.start else NetLine(self.name, self.end, self.start, 0 - self.sent, 0 - self.received)
        )

    @property
    def export(self) -> np.ndarray:
        """What the line adds to the net position of `start`."""
        return np.where(self.sent > 0, self.sent, self.received)


def net_lines(flows: Flows) -> list[NetLine]:
    """Each line points the way in which it is first listed, which for a border is the topology's."""
    lines: dict[tuple[str, str, str], NetLine] = {}
    for (name, start, end), sent, received in zip(flows.lines, flows.sent.T, flows.received.T, strict=True):
        if other := lines.get((name, end, start)):
            lines[name, end, start] = replace(other, sent=other.sent - sent, received=other.received - received)
        else:
            lines[name, start, end] = NetLine(name, start, end, sent, received)
    return list(lines.values())
