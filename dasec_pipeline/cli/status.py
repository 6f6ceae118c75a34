"""`dasec status`."""

import json
from datetime import date
from typing import Any

import click

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.cli.ranges import days_of
from dasec_pipeline.storage.day_states import Note, noted_days, read_note
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.versions import newest_manifest, published_versions


@click.command()
@click.argument("first", type=DAY, required=False)
@click.argument("last", type=DAY, required=False)
@click.option("--json", "as_json", is_flag=True, help="Print a list of objects instead of a table.")
@home_option
def command(first: date | None, last: date | None, as_json: bool, home: Home) -> None:
    """Show each day's state: every day known to the home, one day, or a range.

    A day that is waiting, held, refused or failed and has a version keeps that version in force.
    """
    days = days_of(first, last or first) if first else sorted(published_versions(home).keys() | noted_days(home))
    states = [_state(day, newest_manifest(home, day), read_note(home, day)) for day in days]
    if as_json:
        click.echo(json.dumps(states, indent=2))
    elif not states:
        click.echo(f"No day has been run. Put coupling results in {home.inbox}, then use `dasec run` or `dasec ui`.")
    else:
        for state in states:
            for caution in state["cautions"]:
                click.echo(f"{state['delivery_day']} CAUTION: {caution}")
        click.echo(f"{'day':12}{'state':13}{'version':9}{'published at':22}remark")
        for state in states:
            version = f"v{state['version']}" if state["version"] else "-"
            remark = state["reason"].partition("\n")[0] + (" ..." if "\n" in state["reason"] else "")
            marks = ["made-up data"] * bool(state["made_up"]) + ["see the cautions above"] * bool(state["cautions"])
            remark = "; ".join(filter(None, [*marks, remark]))
            line = f"{state['delivery_day']:12}{state['state']:13}{version:9}{state['published_at'] or '-':22}{remark}"
            click.echo(line.rstrip())


def _state(day: date, manifest: dict[str, Any] | None, note: Note | None) -> dict[str, Any]:
    state, reason = "unpublished", ""
    if note:
        state, reason = note.state, note.reason
    elif manifest:
        state, reason = "degraded" if manifest["degraded"] else "published", manifest["degraded_reason"]
    published = {key: manifest[key] if manifest else None for key in ("version", "published_at", "degraded", "made_up")}
    cautions = manifest["cautions"] if manifest else []
    return {"delivery_day": str(day), "state": state, "cautions": cautions, **published, "reason": reason}
