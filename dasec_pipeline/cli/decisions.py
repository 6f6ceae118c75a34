"""`dasec release`, `rollback`, `resend` and `decouple`."""

from datetime import date
from itertools import chain

import click

from dasec_pipeline.cli.options import DAY, reason_option, writing_home_option
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.events import Actor


def _version(stated: str) -> int:
    """As `2`, or as its folder is called."""
    if not stated.removeprefix("v").isdecimal() or not int(stated.removeprefix("v")):
        raise ValueError(f"{stated!r} is not a version; write it as 2 or v2")
    return int(stated.removeprefix("v"))


def _names(stated: str) -> tuple[str, ...]:
    return tuple(filter(None, (name.strip() for name in stated.split(","))))


@click.command()
@click.argument("day", type=DAY)
@click.option("--version", type=_version, metavar="N", help="Release it only if it is still this version.")
@reason_option
@writing_home_option
def release(day: date, version: int | None, actor: Actor, home: Home) -> None:
    """Send the day's withheld version to the parties."""
    _decide(home, "release_day", day, actor, version=version)


@click.command()
@click.argument("day", type=DAY)
@click.argument("version", type=_version)
@reason_option
@writing_home_option
def rollback(day: date, version: int, actor: Actor, home: Home) -> None:
    """Publish VERSION's inputs and results again under the next number, and notify the parties.

    It stays in force until the inbox has new values for the day, or the day's network changes.
    """
    _decide(home, "roll_back_day", day, actor, version=version)


@click.command()
@click.argument("day", type=DAY)
@click.argument("recipient")
@reason_option
@writing_home_option
def resend(day: date, recipient: str, actor: Actor, home: Home) -> None:
    """Put the version that RECIPIENT last got into its outbox again."""
    _decide(home, "resend_day", day, actor, recipient=recipient)


@click.command()
@click.argument("day", type=DAY)
@click.option("--all", "everything", is_flag=True, help="The whole market. The day then needs no input.")
@click.option("--zones", type=_names, multiple=True, metavar="A,B", help="These zones, with all their borders.")
@click.option("--borders", type=_names, multiple=True, metavar="X,Y", help="These zone borders.")
@click.option("--nemo", metavar="N", help="This NEMO's hubs, everywhere or in the --zones.")
@reason_option
@writing_home_option
def decouple(
    day: date,
    everything: bool,
    zones: tuple[tuple[str, ...], ...],
    borders: tuple[tuple[str, ...], ...],
    nemo: str | None,
    actor: Actor,
    home: Home,
) -> None:
    """Add a decoupling of this day to the home's topology. It affects no other day."""
    named = {"zones": [*chain(*zones)], "borders": [*chain(*borders)], "nemo": nemo}
    if everything == any(named.values()):
        raise click.UsageError("give either --all, or any of --zones, --borders and --nemo")
    _decide(home, "declare_decoupling", day, actor, all=everything, **named)


def _decide(home: Home, job: str, day: date, actor: Actor, **details: object) -> None:
    from dasec_pipeline.orchestration.runs import run_decision

    run_decision(home, job, {"day": str(day), "by": actor.by, "reason": actor.reason, **details}, click.echo)
