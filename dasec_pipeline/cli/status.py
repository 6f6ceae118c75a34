"""`dasec status`."""

import json
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import date, timedelta

import click

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.cli.ranges import days_of
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market import clock
from dasec_pipeline.market.errors import Fault, OperationalError, Refusal
from dasec_pipeline.orchestration.service.health import arrears, obstacles, service_faults
from dasec_pipeline.orchestration.service.presence import active_days
from dasec_pipeline.orchestration.service.scratch import with_scratch_state
from dasec_pipeline.storage.database.lag import database_trouble, is_behind
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.day_states import DayState, day_state, known_days


@click.command()
@click.argument("first", type=DAY, required=False)
@click.argument("last", type=DAY, required=False)
@click.option("--json", "as_json", is_flag=True, help="Print a list of objects instead of a table.")
@home_option
def command(first: date | None, last: date | None, as_json: bool, home: Home) -> None:
    """Show each day's state: tomorrow and every day known to the home, one day, or a range.

    A day that has a version keeps it in force, whatever its state.
    """
    active, stopped = _active_days(home), list(obstacles(home).values())
    days = days_of(first, last or first) if first else sorted({*known_days(home), *active})
    with with_scratch_state(home) as unchanged:
        *states, tomorrow = _states(unchanged, [*days, clock.delivery_day(clock.now()) + timedelta(days=1)], active)
    if as_json:
        click.echo(json.dumps([asdict(state) | {"stopped_by": stopped} for state in states], indent=2))
        return
    for state in states:
        for caution in state.cautions:
            click.echo(f"{state.delivery_day} CAUTION: {caution}")
    if not first:
        remarks = [tomorrow.state, f"v{tomorrow.version}" if tomorrow.version else "", _remark(tomorrow)]
        click.echo(f"Tomorrow, {tomorrow.delivery_day}: {', '.join(filter(None, remarks))}")
        click.echo(f"Service: {'; '.join(service_faults(home)) or 'running'}")
    troubles = [*arrears(home), *([] if active else _database_damage(home))]
    for line in [*(f"STOPPED: {fault}" for fault in stopped), *(f"Warning: {trouble}" for trouble in troubles)]:
        click.echo(line)
    for fault in _unconfirmed(home):
        click.echo(f"Not confirmed: {fault}")
    if not states:
        click.echo(f"No day has been run. Put coupling results in {home.inbox}, then use `dasec run` or `dasec ui`.")
        return
    click.echo(f"{'day':12}{'state':13}{'version':9}{'published at':22}remark")
    for state in states if first else reversed(states):
        version = f"v{state.version}" if state.version else "-"
        line = f"{state.delivery_day:12}{state.state:13}{version:9}{state.published_at or '-':22}{_remark(state)}"
        click.echo(line.rstrip())


def _unconfirmed(home: Home) -> list[Fault]:
    """The files whose reading is a guess, where the home's rules are strict."""
    with suppress(Refusal):  # an invalid topology is among the obstacles
        if home.input_rules.exists():
            from dasec_pipeline.formats.inbox.folder import unconfirmed_files

            topology = read_topology(home.topology_file)
            return unconfirmed_files(home.inbox, home.input_rules, topology, home.state / "inbox.json")
    return []


def _active_days(home: Home) -> dict[date, str]:
    try:
        return active_days(home)
    except OperationalError as error:
        click.echo(f"Warning: queued and running days are not shown, since {error}", err=True)
        return {}


def _states(home: Home, days: list[date], active: dict[date, str]) -> list[DayState]:
    """The inbox is looked at afresh, as the service may be down."""
    states = {day: day_state(home, day) for day in days}
    differing = _differing(home, [day for day, state in states.items() if state.version and day not in active])
    for day, state in states.items():
        state = replace(state, inbox_differs=day in differing)
        states[day] = replace(state, state=active[day], reason="") if day in active else state
    return [states[day] for day in days]


def _differing(home: Home, days: list[date]) -> set[date]:
    if not days:
        return set()
    from dasec_pipeline.orchestration.graph.inbox_marks import days_that_differ  # pandas is slow to import

    return days_that_differ(home, days)


def _database_damage(home: Home) -> list[str]:
    """The file is opened only if something else than dasec has touched it, or it lacks a version."""
    if not home.database.exists() or not is_behind(home) or database_trouble(home):
        return []
    from dasec_pipeline.storage.database.connections import damage_of_database

    return damage_of_database(home)


def _remark(state: DayState) -> str:
    reason = state.reason.partition("\n")[0] + (" ..." if "\n" in state.reason else "")
    marks = ["made-up data"] * bool(state.made_up) + ["see the cautions above"] * bool(state.cautions)
    marks += ["WITHHELD from the parties"] * state.withheld + [f"chosen by {state.chosen_by}"] * bool(state.chosen_by)
    marks += ["the inbox differs"] * state.inbox_differs
    return "; ".join(filter(None, [*marks, reason]))
