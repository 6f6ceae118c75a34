"""`dasec report`."""

import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, nullcontext
from datetime import date
from pathlib import Path
from urllib.parse import quote

import click

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.cli.ranges import days_of, official_option
from dasec_pipeline.market.errors import OperationalError
from dasec_pipeline.orchestration.processes import start_worker
from dasec_pipeline.review.report.range_page import MOST_DAYS_IN_DETAIL, render_range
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
    days = days_of(first, last)
    output = output or home.path / f"report-{first}-{last}.html"
    if output.is_relative_to(home.published.resolve()):
        raise click.UsageError("--output is inside published/, whose versions never change")
    published_url = quote(Path(os.path.relpath(home.published, output.parent)).as_posix())
    with _workers() if len(days) > MOST_DAYS_IN_DETAIL else nullcontext() as pool:
        write_whole(output, render_range(home, first, last, published_url, official, pool))
    click.echo(f"Wrote {output}")


@contextmanager
def _workers() -> Iterator[Executor]:
    """Forked, which spares them the imports, and is safe as this command starts no thread before them."""
    count = min(len(os.sched_getaffinity(0)), 4)
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), initializer=start_worker)
    try:
        yield pool
    except BrokenProcessPool as error:
        raise OperationalError("a worker process died; the machine may be short of memory") from error
    finally:
        pool.shutdown(cancel_futures=True)
