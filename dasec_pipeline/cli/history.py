"""`dasec history`."""

import json
from datetime import date

import click

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.market.clock import in_words
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.record.record_file import read_record
from dasec_pipeline.storage.record.wording import as_data, sentence


@click.command()
@click.argument("day", type=DAY)
@click.option("--json", "as_json", is_flag=True, help="Print a list of objects instead.")
@home_option
def command(day: date, as_json: bool, home: Home) -> None:
    """Print the day's record: each delivery, version, parcel and decision, oldest first."""
    record = read_record(home, day)
    for fault in record.damage:
        click.echo(f"Warning: {fault}", err=True)
    if as_json:
        click.echo(json.dumps([as_data(event) for event in record.events], indent=2))
        return
    if not record.events:
        click.echo(f"Nothing has happened to {day} in this home.")
    for event in record.events:
        run = f", run {event.run_id[:8]}" if event.run_id else ""
        click.echo(f"{in_words(event.at)}  {sentence(event)}  [{event.by}{run}]")
        for line in event.reason.splitlines():
            click.echo(f"    {line}")
