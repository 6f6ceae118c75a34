"""What the commands that take a range of days share."""

from datetime import date
from itertools import groupby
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


def days_in_words(days: list[date]) -> str:
    """Each run of days as its first and last."""
    runs = [[day for _, day in run] for _, run in groupby(enumerate(days), lambda pair: pair[1].toordinal() - pair[0])]
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
