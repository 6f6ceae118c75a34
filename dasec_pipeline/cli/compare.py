"""`dasec compare`."""

from datetime import date
from pathlib import Path

import click
import pandas as pd
from tqdm import tqdm

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.cli.options import DAY, TOPOLOGY, home_option, input_option, topology_option
from dasec_pipeline.cli.ranges import days_of
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.review.coefficients.comparison import changes, totals
from dasec_pipeline.review.coefficients.days import checked_inputs, doubts, first_reason
from dasec_pipeline.storage.home import Home


@click.command()
@click.argument("first", type=DAY)
@click.argument("last", type=DAY)
@click.option("--against", type=TOPOLOGY, required=True, help="The other topology: a file, or a shipped name.")
@input_option
@topology_option
@home_option
def command(
    first: date, last: date, against: Path, input_folder: Path | None, topology_file: Path | None, home: Home
) -> None:
    """Calculate a range under two topologies, and show what changes. Publishes nothing."""
    files = topology_file or home.topology_file, against
    folders = [InputFolder(input_folder or home.inbox, read_topology(file)) for file in files]
    sums, moved, faults, cautions = [], [], [], []
    for day in tqdm(days_of(first, last), unit="day", disable=None):
        outcomes = []
        for file, folder in zip(files, folders, strict=True):
            try:
                inputs = checked_inputs(folder, day)
                outcomes.append((inputs, calculate(inputs)))
            except Refusal as refusal:
                faults.append(Fault(element=str(day), message=f"left out; under {file}: {first_reason(refusal)}"))
                break
        else:
            before, after = outcomes
            sums.append(pd.DataFrame({"before": totals(*before), "after": totals(*after)}))
            moved.append(changes(before, after))
            for folder, (inputs, result) in zip(folders, outcomes, strict=True):
                cautions += doubts(folder, inputs, result.warnings)
    for caution in dict.fromkeys(cautions):
        click.echo(caution, err=True)
    if sums:
        _summarise(sums, moved)
    if faults:
        raise Refusal(faults)


def _summarise(sums: list[pd.DataFrame], moved: list[pd.DataFrame]) -> None:
    table = pd.concat(sums).groupby(level=0, sort=False).sum()
    table["change"] = table["after"] - table["before"]
    click.echo(f"{len(sums)} days\n{table.to_string(float_format='{:,.1f}'.format)}\n")
    moves = pd.concat(moved)
    by_border = pd.DataFrame({"mean_change_mw": moves.mean(), "max_change_mw": moves.max()}).rename_axis(None)
    by_border = by_border[by_border["max_change_mw"] > 0].sort_values("max_change_mw", ascending=False, kind="stable")
    click.echo(by_border.to_string(float_format="{:,.1f}".format) if len(by_border) else "No zone exchange changes.")
