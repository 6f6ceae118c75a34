"""What the three levels' Pyomo models share: exchanges on lines, their cost, and each node's balance."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import pyomo.core as pyo

from dasec_pipeline.calculation.exchanges.lines import Line
from dasec_pipeline.calculation.solving.unrolling import Expression


def series(*index: Iterable[Hashable]) -> pyo.Param:
    """A parameter that has its own value in each MTU."""
    return pyo.Param(*(list(members) for members in index), mutable=True, initialize=0.0)


def add_lines(mtu: pyo.Block, lines: Sequence[Line]) -> None:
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


def received(mtu: pyo.Block, line: int) -> Expression:
    return mtu.received[line] if line in mtu.received else mtu.sent[line]


def net_exports(mtu: pyo.Block, lines: Sequence[Line], only: Iterable[int] | None = None) -> dict[str, Expression]:
    """By node: what it sends less what it receives."""
    exports: dict[str, Expression] = defaultdict(int)
    for n in mtu.lines if only is None else only:
        exports[lines[n].start] += mtu.sent[n]
        exports[lines[n].end] -= received(mtu, n)
    return exports
