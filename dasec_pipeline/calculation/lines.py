"""What the three levels' models share: directed lines between nodes, and their way to and from tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo

from dasec_pipeline.calculation.program import Array
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.tables import Table


@dataclass(frozen=True)
class Line:
    """One direction of a zone border, an area border or a line between hubs."""

    name: str
    start: str
    end: str
    linear_cost: float = 0.0
    quadratic_cost: float = 0.0
    lossy: bool = False

    @property
    def key(self) -> tuple[str, str, str]:
        return self.name, self.start, self.end


def both_ways(name: str, start: str, end: str, *properties: Any) -> list[Line]:
    return [Line(name, start, end, *properties), Line(name, end, start, *properties)]


def series(*index: Iterable[Any]) -> Any:
    """A parameter that has its own value in each MTU."""
    return pyo.Param(*(list(members) for members in index), mutable=True, initialize=0.0)


def add_lines(mtu: Any, lines: Sequence[Line]) -> None:
    """`sent` and `received` on each line, and the cost of Articles 6(4), 7(3)(b) and 8(3)."""
    mtu.lines = pyo.Set(initialize=range(len(lines)))
    mtu.lossy_lines = pyo.Set(initialize=[n for n, line in enumerate(lines) if line.lossy])
    mtu.sent = pyo.Var(mtu.lines, bounds=(0, None))
    mtu.received = pyo.Var(mtu.lossy_lines, bounds=(0, None))
    mtu.line_cost = pyo.Objective(
        expr=sum(
            line.linear_cost * mtu.sent[n] + line.quadratic_cost * mtu.sent[n] ** 2 for n, line in enumerate(lines)
        )
    )


def received(mtu: Any, line: int) -> Any:
    return mtu.received[line] if line in mtu.received else mtu.sent[line]


def net_exports(mtu: Any, lines: Sequence[Line], only: Iterable[int] | None = None) -> dict[str, Any]:
    """By node: what it sends less what it receives."""
    exports: dict[str, Any] = defaultdict(int)
    for n in mtu.lines if only is None else only:
        exports[lines[n].start] += mtu.sent[n]
        exports[lines[n].end] -= received(mtu, n)
    return exports


@dataclass(frozen=True)
class Flows:
    """MW by MTU and line."""

    lines: Sequence[Line]
    sent: Array
    received: Array

    @classmethod
    def solved(cls, lines: Sequence[Line], day: Any, x: Array) -> "Flows":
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
    def from_table(cls, inputs: DayInputs, lines: Sequence[Line], table: Table, frame: pd.DataFrame) -> "Flows":
        place = {line.key: n for n, line in enumerate(lines)}
        keys = zip(*(frame[name].tolist() for name in table.key_names[1:]), strict=True)
        columns = np.array([place.get(key, -1) for key in keys], dtype=int)
        rows = inputs.mtus.get_indexer(pd.DatetimeIndex(frame["mtu_start"]))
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
