"""Exchange tables as arrays with a row for each MTU, and the faults found in such arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.directions import by_way, net
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.exchange_rows import distinct_lines
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.tables import AREA_EXCHANGES, HUB_EXCHANGES, ZONE_EXCHANGES, Table
from dasec_pipeline.validation.findings import number

Line = tuple[str, str, str]  # border, sender, receiver


@dataclass(frozen=True)
class Flows:
    """A column for each direction of a line. Borders come forward then backward, decoupled ones last."""

    lines: list[Line]
    sent: np.ndarray
    received: np.ndarray
    row_faults: list[Fault]  # rows that are missing, repeated, or on no line or MTU of the day

    @property
    def labels(self) -> list[str]:
        return [label(line) for line in self.lines]

    def signed(self, borders: int) -> np.ndarray:
        """Forward less backward, on the first so many borders."""
        return net(by_way(self.sent))[:, :borders]

    def positions(self, nodes: Sequence[str], counted: np.ndarray | float = 1.0) -> np.ndarray:
        senders = membership([line[1] for line in self.lines], nodes)
        receivers = membership([line[2] for line in self.lines], nodes)
        return (self.sent * counted) @ senders - (self.received * counted) @ receivers


def label(line: Line) -> str:
    border, sender, receiver = line
    return f"{sender} > {receiver}" + (f" on {border}" if border else "")


def membership(owners: Sequence[object], candidates: Sequence[object]) -> np.ndarray:
    """A row for each owner, with a one in the column of the candidate that equals it, if any does."""
    column = {candidate: position for position, candidate in enumerate(candidates)}
    matrix = np.zeros((len(owners), len(candidates)))
    for row, owner in enumerate(owners):
        if owner in column:
            matrix[row, column[owner]] = 1.0
    return matrix


def faults_where(
    wrong: np.ndarray, inputs: DayInputs, elements: Sequence[str], message: Callable[[tuple[int, int]], str]
) -> list[Fault]:
    """A fault for each true cell of an array of MTUs by elements."""
    mtus = inputs.mtus
    return [
        Fault(element=elements[column], mtu=stamp(mtus[row]), message=message((row, column)))
        for row, column in np.argwhere(wrong).tolist()
    ]


def megawatts(value: float) -> str:
    return f"{number(value)} MW"


def zone_flows(inputs: DayInputs, exchanges: pd.DataFrame) -> Flows:
    borders = inputs.network.borders | inputs.network.decoupled_borders
    lines = _both_ways([(name, border.from_zone, border.to_zone) for name, border in borders.items()])
    return _flows(inputs, ZONE_EXCHANGES, exchanges, lines)


def area_flows(inputs: DayInputs, exchanges: pd.DataFrame) -> Flows:
    borders = inputs.network.area_borders | inputs.network.decoupled_area_borders
    lines = _both_ways([(name, border.from_area, border.to_area) for name, border in borders.items()])
    return _flows(inputs, AREA_EXCHANGES, exchanges, lines)


def hub_flows(inputs: DayInputs, exchanges: pd.DataFrame) -> Flows:
    lines = [(line.area_border or "", line.from_hub, line.to_hub) for line in inputs.network.hub_lines]
    return _flows(inputs, HUB_EXCHANGES, exchanges, lines)


def area_lines(inputs: DayInputs) -> list[Line | None]:
    """For each hub line, the direction of the area border that it crosses; None inside an area."""
    hubs = inputs.network.hubs
    return [
        (line.area_border, hubs[line.from_hub].area, hubs[line.to_hub].area) if line.area_border else None
        for line in inputs.network.hub_lines
    ]


def _both_ways(lines: list[Line]) -> list[Line]:
    return [way for name, start, end in lines for way in ((name, start, end), (name, end, start))]


def _flows(inputs: DayInputs, table: Table, exchanges: pd.DataFrame, lines: list[Line]) -> Flows:
    keys, key_of_row = distinct_lines(table, exchanges)
    column_of = {line: column for column, line in enumerate(lines)}
    columns = np.array([column_of.get(key, -1) for key in keys], dtype=int)[key_of_row]
    rows = inputs.mtus.get_indexer(pd.DatetimeIndex(exchanges["mtu_start"]))
    values = exchanges[["sent_mw", "received_mw"]].to_numpy(dtype=float)
    finite = np.isfinite(values).all(axis=1)
    reasons = {
        "the topology allows no such line": columns < 0,
        "the day has no such MTU": rows < 0,
        "the exchange is not a finite number": ~finite,
    }
    faults = [
        Fault(element=label(keys[key_of_row[row]]), mtu=stamp(exchanges["mtu_start"].iloc[row]), message=reason)
        for reason, wrong in reasons.items()
        for row in np.flatnonzero(wrong).tolist()
    ]
    known = (columns >= 0) & (rows >= 0)
    cells = rows[known], columns[known]
    sent, received, count = np.zeros((3, len(inputs.mtus), len(lines)))
    sent[cells], received[cells] = np.where(finite[:, None], values, 0.0)[known].T
    np.add.at(count, cells, 1)
    labels = [label(line) for line in lines]
    faults += faults_where(count > 1, inputs, labels, lambda at: f"has {count[at]:.0f} rows")
    if table is not HUB_EXCHANGES:  # which leaves zeros out
        faults += faults_where(count == 0, inputs, labels, lambda _: "has no row")
    return Flows(lines, sent, received, faults)
