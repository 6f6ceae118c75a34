"""`dasec sample`: made-up coupling results to try the product on."""

from datetime import date
from pathlib import Path, PurePosixPath

import click

from dasec_pipeline.cli.options import DAY, optional_home_option, topology_option
from dasec_pipeline.cli.ranges import days_in_words, days_of
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.generator.results import write_day
from dasec_pipeline.market.clock import day_start
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.origin import MADE_UP
from dasec_pipeline.market.tables import INPUT_TABLES
from dasec_pipeline.storage.home import Home


@click.command()
@click.argument("first", type=DAY)
@click.argument("last", type=DAY, required=False)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Another seed, other results.")
@click.option(
    "--output",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    help="The folder to write into.  [default: the home's inbox]",
)
@topology_option
@optional_home_option
def command(
    first: date, last: date | None, seed: int, output: Path | None, topology_file: Path | None, home: Home | None
) -> None:
    """Write made-up coupling results for the delivery days FIRST to LAST.

    They go into a subfolder `made-up`. A day that has other input in the folder is refused.
    With both --output and --topology, no home is needed.
    """
    days = days_of(first, last or first)
    if home:
        output, topology_file = output or home.inbox, topology_file or home.topology_file
    if not (output and topology_file):
        raise click.UsageError("give --home, or both --output and --topology")
    topology = read_topology(topology_file)
    # A day that the topology does not cover is refused before any is written. A fully decoupled one has no results.
    coupled = [day for day in days if not network_on(topology, day).fully_decoupled]
    folder = InputFolder(output, topology)
    if faults := [fault for day in coupled for fault in _real_input(folder, day)]:
        raise Refusal(faults)
    for day in coupled:
        write_day(output, topology, day, seed)
    if decoupled := sorted({*days} - {*coupled}):
        click.echo(f"The market is fully decoupled on {days_in_words(decoupled)}, which needs no input.")
    if coupled:
        span = days_in_words(coupled)
        click.echo(f"Wrote made-up results for {span} into {output / MADE_UP}. Delete that folder before real use.")


def _real_input(folder: InputFolder, day: date) -> list[Fault]:
    rows = folder.rows(day)
    frames = [getattr(rows, table.name) for table in INPUT_TABLES]
    files = {file for frame in frames for file in frame.loc[frame["mtu_start"] >= day_start(day), "file"]}
    message = f"it holds input for {day}, which a sample must not mix with; choose other days, or another --output"
    return [Fault(file=file, message=message) for file in files if PurePosixPath(file).parts[0] != MADE_UP]
