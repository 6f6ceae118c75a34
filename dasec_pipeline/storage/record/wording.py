"""A record's events as people and scripts read them."""

from typing import Any

from dasec_pipeline.market.clock import stamp
from dasec_pipeline.storage.record.events import Event, Kind

_SENTENCES: dict[Kind, str] = {
    "waiting": "The day waits for input.",
    "held": "The day is held at its published version.",
    "seen": "The inbox has nothing new to calculate any more.",
    "passed_over": "The inbox was not published, and v{version} stays in force.",
    "taken": "A run took the delivery from the inbox.",
    "refused": "The input was refused.",
    "failed": "The run failed.",
    "cancelled": "The run was cancelled.",
    "confirmed": "The input equals that of v{version}.",
    "published": "v{version} was published.",
    "withheld": "v{version} was withheld from all parties.",
    "released": "v{version} was released.",
    "sent": "v{version} was sent to {recipient}.",
    "resent": "v{version} was ordered to go to {recipient} again.",
    "rolled_back": "The day was rolled back to v{restores}, as v{version}.",
    "fetched": "Results were fetched into the inbox.",
    "decoupled": "A decoupling of {detail} was declared.",
}


def sentence(event: Event) -> str:
    """Without the time, the person and the reason."""
    said = _SENTENCES[event.event].format_map(vars(event))
    return f"{said} It was chosen over the inbox." if event.chosen and not event.restores else said


def in_brief(lines: list[str], shown: int) -> str:
    """For an event's reason. Its findings have the rest."""
    return "\n".join(lines[:shown] + [f"and {len(lines) - shown} more"] * (len(lines) > shown))


def as_data(event: Event) -> dict[str, Any]:
    """An object of `dasec history --json`."""
    keys = ("event", "version", "by", "reason", "trigger", "run_id", "recipient", "restores", "chosen")
    stated = {key: getattr(event, key) for key in keys}
    findings = [finding.as_data() for finding in event.findings]
    return {"at": stamp(event.at), **stated, "text": sentence(event), "findings": findings}
