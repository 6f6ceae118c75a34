"""`dasec explain`."""

import re
from datetime import date, datetime, time

import click

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.review.explain.zone_border import explain
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.publications import open_publication


def _time(_context: click.Context, _option: click.Parameter, written: str) -> time | datetime:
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
@click.argument("border")
@click.option("--at", required=True, callback=_time, metavar="TIME", help="Market time such as 12:00, or ISO 8601.")
@click.option("--version", type=click.IntRange(min=1), help="The version to explain.  [default: the newest]")
@home_option
def command(day: date, border: str, at: time | datetime, version: int | None, home: Home) -> None:
    """Say why an exchange between two bidding zones has its value.

    BORDER is a border's name, or its two zones in either order, such as FR-BE.
    """
    publication = open_publication(home, day, version)
    if faults := publication.file_faults():
        raise Refusal(faults)
    click.echo(explain(publication.inputs(), publication.table(ZONE_EXCHANGES), border, at))
