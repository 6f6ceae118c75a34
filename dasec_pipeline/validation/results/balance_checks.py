"""The checks that read alike at every level: signs, the tick grid, balances, and sums to the level above."""

from collections.abc import Container, Sequence

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.validation.exchange_arrays import Flows, Line, faults_where, megawatts, membership
from dasec_pipeline.validation.rules.allowances import NOISE_MW

# Shares of what arrives must add up exactly, so each may lie further off than its own rounding would put it.
SHARED_LOSS_TICKS = 2


def value_faults(inputs: DayInputs, flows: Flows) -> dict[str, list[Fault]]:
    tick, labels = inputs.network.settings.tick_mw, flows.labels
    values = np.stack([flows.sent, flows.received])
    column_of = {line: column for column, line in enumerate(flows.lines)}
    opposite = np.array([column_of.get((name, end, start), -1) for name, start, end in flows.lines], dtype=int)
    used = flows.sent > NOISE_MW
    both_ways = used & used[:, opposite] & (opposite > np.arange(len(opposite)))
    off_grid = np.abs(values - np.round(values / tick) * tick) > NOISE_MW

    def faults(wrong: np.ndarray, reason: str) -> list[Fault]:
        return faults_where(wrong, inputs, labels, lambda at: f"{exchange_text(flows, at)}, {reason}")

    return {
        "rows": flows.row_faults,
        "tick_grid": faults(off_grid[0] | off_grid[1], f"not multiples of {megawatts(tick)}"),
        "never_negative": faults(values.min(axis=0) < 0, "below zero"),
        "one_direction": faults(both_ways, "while the other direction is used too"),
    }


def degraded_faults(schedule: Schedule) -> list[Fault]:
    return [Fault(message=schedule.degraded, caution=True, code="degraded")] if schedule.degraded else []


def exchange_text(flows: Flows, at: tuple[int, int]) -> str:
    return f"{megawatts(flows.sent[at])} sent and {megawatts(flows.received[at])} received"


def decoupling_faults(inputs: DayInputs, flows: Flows, decoupled: Container[str]) -> list[Fault]:
    closed = np.array([name in decoupled for name, *_ in flows.lines], dtype=bool)
    used = (flows.sent != 0) | (flows.received != 0)
    return faults_where(closed & used, inputs, flows.labels, lambda at: f"{exchange_text(flows, at)}, though decoupled")


def balance_faults(
    inputs: DayInputs, level: str, supplied: pd.DataFrame, implied: np.ndarray, residuals: pd.DataFrame
) -> list[Fault]:
    """A node with no supplied position has no residual, and is held by the sums between levels."""
    stated = residuals[residuals["level"] == level]
    rows = inputs.mtus.get_indexer(pd.DatetimeIndex(stated["mtu_start"]))
    columns = supplied.columns.get_indexer(pd.Index(stated["name"]))
    wanted = supplied.to_numpy(dtype=float)
    known = (rows >= 0) & (columns >= 0) & ~stated.duplicated(["mtu_start", "name"]).to_numpy()
    known[known] = ~np.isnan(wanted[rows[known], columns[known]])
    residual = np.zeros_like(wanted)
    residual[rows[known], columns[known]] = stated["residual_mw"].to_numpy(dtype=float)[known]
    strays = [
        Fault(element=f"{level} {name}", mtu=stamp(mtu), message="has a residual that belongs to no net position")
        for mtu, name in zip(stated["mtu_start"][~known], stated["name"][~known], strict=True)
    ]
    return strays + faults_where(
        ~np.isnan(wanted) & ~(np.abs(implied - wanted - residual) <= NOISE_MW),
        inputs,
        [f"{level} {name}" for name in supplied.columns],
        lambda at: (
            f"its exchanges add up to {megawatts(implied[at])}, but its net position is {megawatts(wanted[at])} "
            f"with a residual of {megawatts(residual[at])}"
        ),
    )


def allowance_faults(
    inputs: DayInputs, level: str, supplied: pd.DataFrame, implied: np.ndarray, allowed: np.ndarray | float
) -> list[Fault]:
    residual = implied - supplied.to_numpy(dtype=float)
    limit = np.broadcast_to(allowed, residual.shape)
    return faults_where(
        np.abs(residual) > limit + NOISE_MW,
        inputs,
        [f"{level} {name}" for name in supplied.columns],
        lambda at: f"its net position is moved by {megawatts(residual[at])}; {megawatts(limit[at])} is allowed",
    )


def part_allowance(
    inputs: DayInputs, supplied: pd.DataFrame, family: np.ndarray, parent_residuals: np.ndarray
) -> np.ndarray:
    """A part may absorb its whole family's allowance and its parent's residual, and must reach the tick grid."""
    settings = inputs.network.settings
    ticks = supplied.to_numpy(dtype=float) / settings.tick_mw
    off_grid = np.abs(ticks - np.round(ticks)) * settings.tick_mw > NOISE_MW
    own = settings.residual_ticks_per_node * family.sum(axis=0) * settings.tick_mw
    return (own + np.abs(parent_residuals)) @ family.T + off_grid * settings.tick_mw


def subdivision_faults(
    inputs: DayInputs, parts: Flows, whole: Flows, parents: Sequence[Line | None]
) -> dict[str, list[Fault]]:
    """`parents` gives each part's line at the level above, or None where it runs inside a node of that level."""
    family = membership(parents, whole.lines)
    sent, received = parts.sent @ family, parts.received @ family
    unequal = (np.abs(sent - whole.sent) > NOISE_MW) | (np.abs(received - whole.received) > NOISE_MW)
    lost = np.divide(whole.sent - whole.received, whole.sent, out=np.zeros_like(sent), where=whole.sent > 0) @ family.T
    expected = parts.sent * (1 - lost)
    slack = (lost != 0) * SHARED_LOSS_TICKS * inputs.network.settings.tick_mw + NOISE_MW
    return {
        "sums": faults_where(
            unequal,
            inputs,
            whole.labels,
            lambda at: (
                f"{exchange_text(whole, at)}, but its parts add up to {megawatts(sent[at])} "
                f"and {megawatts(received[at])}"
            ),
        ),
        "losses": faults_where(
            (np.abs(parts.received - expected) > slack) | (parts.received > parts.sent + NOISE_MW),
            inputs,
            parts.labels,
            lambda at: f"{exchange_text(parts, at)}, where {megawatts(expected[at])} should arrive",
        ),
    }
