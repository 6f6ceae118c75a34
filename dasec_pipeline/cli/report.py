"""`dasec report`."""

import os
from datetime import date
from pathlib import Path
from urllib.parse import quote

import click

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.cli.ranges import days_of, official_option
from dasec_pipeline.review.report.range_page import render_range
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home


@click.command()
@click.argument("first", type=DAY)
@click.argument("last", type=DAY)
@click.option(
    "--output",
    type=click.Path(dir_okay=False, resolve_path=True, path_type=Path),
    help="The page to write.  [default: report-FIRST-LAST.html in the home]",
)
@official_option
@home_option
def command(first: date, last: date, output: Path | None, official: Path | None, home: Home) -> None:
    """Write one offline page for a range: each day's state, exposure, borders, and agreement with official results."""
    days_of(first, last)
    output = output or home.path / f"report-{first}-{last}.html"
    if output.is_relative_to(home.published.resolve()):
        raise click.UsageError("--output is inside published/, whose versions never change")
    published_url = quote(Path(os.path.relpath(home.published, output.parent)).as_posix())
    write_whole(output, render_range(home, first, last, published_url, official))
    click.echo(f"Wrote {output}")
