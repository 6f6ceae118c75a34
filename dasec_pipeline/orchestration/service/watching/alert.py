"""One thing that an operator must hear of."""

from dataclasses import dataclass

_LINES, _WIDTH = 3, 240


@dataclass(frozen=True)
class Alert:
    id: str  # the same for as long as the cause is
    kind: str
    severity: str  # info, warning or alarm
    delivery_day: str  # empty if it concerns the whole home
    text: str
    # If any, the alarm clears once these days are published from their latest inputs, not once it is no longer yielded.
    awaits: tuple[str, ...] = ()


def shortened(text: str) -> str:
    lines = [line if len(line) <= _WIDTH else f"{line[:_WIDTH]} ..." for line in text.splitlines()]
    return "\n".join(lines[:_LINES] + ["and more; see `dasec status --json`"] * (len(lines) > _LINES))
