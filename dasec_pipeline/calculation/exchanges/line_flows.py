"""A level's exchanges as arrays, and their way to and from tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dasec_pipeline.calculation.exchanges.lines import Line
from dasec_pipeline.calculation.solving.matrix_form import Array
from dasec_pipeline.calculation.solving.unrolling import DayModel
from dasec_pipeline.market.exchange_rows import distinct_lines
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.tables import Table


@dataclass(frozen=True)
class LineFlows:
    """MW by MTU and line."""

    lines: Sequence[Line]
    sent: Array
    received: Array

    @classmethod
    def solved(cls, lines: Sequence[Line], day: DayModel, x: Array) -> "LineFlows":
        sent = x[day.places(day.model.mtu.sent)]
        arriving = sent.copy()
        place = {line.key: n for n, line in enumerate(lines)}
        for n, line in enumerate(lines):
            if not line.lossy and (back := place.get((line.name, line.end, line.start))) is not None:
                # Rounding may leave a tick going there and back; netting it changes no balance.
                arriving[:, n] = np.round(np.maximum(sent[:, n] - sent[:, back], 0), 9)
        sent = arriving.copy()
        arriving[:, list(day.model.mtu.lossy_lines)] = x[day.places(day.model.mtu.received)]
        return cls(lines, sent, arriving)

    @classmethod
    def from_table(cls, inputs: DayInputs, lines: Sequence[Line], table: Table, frame: pd.DataFrame) -> "LineFlows":
        place = {line.key: n for n, line in enumerate(lines)}
        keys, key_of_row = distinct_lines(table, frame)
        columns = np.array([place.get(key, -1) for key in keys], dtype=int)[key_of_row]
        rows = inputs.mtus.get_indexer(pd.DatetimeIndex(frame["mtu_start"]))
        if (rows < 0).any() or frame["sent_mw"].to_numpy()[columns < 0].any():
            raise ValueError(f"{table.name} has exchanges outside the MTUs or lines of {inputs.day}")
        values = np.zeros((2, len(inputs.mtus), len(lines) + 1))  # the spare column takes decoupled borders' zeros
        values[:, rows, columns] = frame[["sent_mw", "received_mw"]].to_numpy(dtype=float).T
        return cls(lines, values[0, :, :-1], values[1, :, :-1])

    def to_table(self, inputs: DayInputs, table: Table, idle: Sequence[Line] = ()) -> pd.DataFrame:
        """`idle` lines are added with zeros."""
        keys = [line.key for line in (*self.lines, *idle)]
        order = sorted(range(len(keys)), key=keys.__getitem__)
        line = np.tile(np.array(order, dtype=int), len(inputs.mtus))
        names = [pd.array([key[part] for key in keys], dtype="str").take(line) for part in range(3)]
        values = [np.pad(mw, ((0, 0), (0, len(idle))))[:, order].ravel() for mw in (self.sent, self.received)]
        return pd.DataFrame(
            dict(zip(table.column_names, [inputs.mtus.repeat(len(keys)), *names, *values], strict=True))
        )

    def net_positions(self, nodes: Iterable[str]) -> dict[str, Array]:
        positions = {node: np.zeros(len(self.sent)) for node in nodes}
        for n, line in enumerate(self.lines):
            positions[line.start] += self.sent[:, n]
            positions[line.end] -= self.received[:, n]
        return positions
