"""`dasec explain`."""

import re
from datetime import date, datetime, time

import click

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.market.origin import MADE_UP_NOTICE
from dasec_pipeline.review.explain.answer import answer
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.publications import open_intact


def _time(_context: click.Context, _option: click.Parameter, written: str | None) -> time | datetime | None:
    if written is None:
        return None
    try:
        if re.match(r"\d{4}-?\d\d-?\d\d[T ]", written):
            return datetime.fromisoformat(written)
        if re.match(r"\d\d?:", written):
            return time.fromisoformat(re.sub(r"^(\d):", r"0\1:", written))
    except ValueError as error:
        raise click.BadParameter(f"{written!r} is not a time: {error}") from error
    raise click.BadParameter(f"{written!r} is not a time; write it as 12:00 or 2026-04-21T10:00Z")


@click.command("explain")
@click.argument("day", type=DAY)
@click.argument("element")
@click.option(
    "--at", callback=_time, metavar="TIME", help="Market time such as 12:00, or ISO 8601.  [default: all day]"
)
@click.option("--version", type=click.IntRange(min=1), help="The version to explain.  [default: the newest]")
@home_option
def command(day: date, element: str, at: time | datetime | None, version: int | None, home: Home) -> None:
    """Say why an exchange or an exposure has its value.

    ELEMENT is a zone; a zone border or an area border, by its name or its two ends in either order (FR-BE); a hub; or
    two CCPs as A:B.
    """
    publication = open_intact(home, day, version)
    for caution in publication.manifest["cautions"]:
        click.echo(f"CAUTION: {caution}", err=True)
    if publication.manifest["made_up"]:
        click.echo(MADE_UP_NOTICE, err=True)
    click.echo(answer(publication.inputs(), publication.result(), element, at))
