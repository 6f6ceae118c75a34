"""What the explanations share: finding the MTU that was asked for, and wording times, amounts and tables."""

from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, time

import numpy as np

from dasec_pipeline.arithmetic.signed_flows import NetLine
from dasec_pipeline.market.clock import MARKET_TIME, day_end, day_start, stamp
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.exchange_arrays import megawatts

DECOUPLED = "Decoupled: the topology takes this out of the coupling that day."
_MOST_PERIODS = 4


def mtu_at(inputs: DayInputs, at: time | datetime) -> int:
    """The position of the MTU that holds the instant."""
    written = at if isinstance(at, datetime) else datetime.combine(inputs.day, at)
    if written.tzinfo is None:
        early, late = (written.replace(tzinfo=MARKET_TIME, fold=fold) for fold in (0, 1))
        if early.astimezone(UTC) > late.astimezone(UTC):
            raise Refusal([Fault(message=f"the clock change skips {written:%H:%M} on {written:%Y-%m-%d}")])
        if early.astimezone(UTC) < late.astimezone(UTC):
            choice = f"{early.isoformat(timespec='minutes')} or {late.isoformat(timespec='minutes')}"
            raise Refusal([Fault(message=f"the clock change repeats {written:%H:%M}; write {choice}")])
        written = early
    if not day_start(inputs.day) <= written < day_end(inputs.day):
        raise Refusal([Fault(message=f"{written.isoformat()} is not in delivery day {inputs.day}")])
    return int((written - day_start(inputs.day)).total_seconds() // (60 * inputs.minutes))


def heading(inputs: DayInputs, subject: str, mtu: int | None) -> str:
    if mtu is None:
        return f"{subject} on {inputs.day} ({len(inputs.mtus)} MTUs)"
    start = inputs.mtus[mtu]
    return f"{subject} at {start.tz_convert(MARKET_TIME):%H:%M %Z} on {inputs.day} (MTU {stamp(start)})"


def clock(inputs: DayInputs, mtu: int) -> str:
    """An MTU's start in market time, with its zone on a day when the clocks change."""
    if mtu == len(inputs.mtus):
        return "24:00"
    return (
        inputs.mtus[mtu]
        .tz_convert(MARKET_TIME)
        .strftime("%H:%M" if len(inputs.mtus) * inputs.hours == 24 else "%H:%M %Z")
    )


def periods(inputs: DayInputs, chosen: np.ndarray) -> str:
    if chosen.all():
        return "all day"
    runs = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2).tolist()
    listed = ", ".join(f"{clock(inputs, start)} to {clock(inputs, end)}" for start, end in runs[:_MOST_PERIODS])
    return listed + (f" and {len(runs) - _MOST_PERIODS} more" if len(runs) > _MOST_PERIODS else "")


def sending(inputs: DayInputs, line: NetLine, mtu: int | None) -> list[str]:
    """What a line carries in one MTU, or each way over the day."""
    sentences = []
    for way in (line, line.leaving(line.end)):
        sent, received = np.maximum(way.sent, 0), np.maximum(way.received, 0)
        if mtu is None and sent.any():
            arrives = f", of which {energy(inputs, received)} MWh arrives" if (sent != received).any() else ""
            peak = f"The most is {megawatts(sent.max())}, at {clock(inputs, int(sent.argmax()))}."
            sentences.append(f"{way.start} sends {energy(inputs, sent)} MWh to {way.end}{arrives}. {peak}")
        elif mtu is not None and sent[mtu]:
            arrives = f", of which {megawatts(received[mtu])} arrives" if sent[mtu] != received[mtu] else ""
            sentences.append(f"{way.start} sends {megawatts(sent[mtu])} to {way.end}{arrives}.")
    return sentences or ["Nothing is sent."]


def energy(inputs: DayInputs, power: np.ndarray) -> str:
    return f"{round(inputs.hours * power.sum(), 1) + 0.0:,.1f}"


def euros(value: float) -> str:
    return f"{round(value, 2) + 0.0:,.2f}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], numbers: range) -> list[str]:
    """Indented lines, with the columns in `numbers` set to the right."""
    cells = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "".join("  " + (cell.rjust if n in numbers else cell.ljust)(widths[n]) for n, cell in enumerate(row)).rstrip()
        for row in cells
    ]
