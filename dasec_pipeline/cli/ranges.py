"""What the commands that take a range of days share."""

from datetime import date
from pathlib import Path

import click

from dasec_pipeline.market.clock import days_between

official_option = click.option(
    "--official",
    type=click.Path(exists=True, path_type=Path),
    help="A file or folder of official exchanges.  [default: the home's official/]",
)


def days_of(first: date, last: date) -> list[date]:
    if last < first:
        raise click.UsageError(f"LAST ({last}) is before FIRST ({first})")
    return days_between(first, last)
