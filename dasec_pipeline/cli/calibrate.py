"""`dasec calibrate`."""

from datetime import date
from pathlib import Path

import click
import tomlkit

from dasec_pipeline.cli.calibrate_losses import calibrate_losses
from dasec_pipeline.cli.options import DAY, home_option, input_option, topology_option
from dasec_pipeline.cli.ranges import days_of, official_option
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.inbox.official_files import read_official
from dasec_pipeline.formats.topology_file import read_topology, topology_content, topology_text
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.review.coefficients.calibration import Calibration, calibrate
from dasec_pipeline.review.coefficients.days import checked_inputs, doubts, first_reason
from dasec_pipeline.storage.home import Home


@click.command()
@click.argument("first", type=DAY)
@click.argument("last", type=DAY)
@official_option
@click.option("--losses", is_flag=True, help="Find the cables' dated losses instead. It needs no official exchanges.")
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), required=True, help="The topology to write.")
@input_option
@topology_option
@home_option
def command(
    first: date,
    last: date,
    official: Path | None,
    losses: bool,
    output: Path,
    input_folder: Path | None,
    topology_file: Path | None,
    home: Home,
) -> None:
    """Write a topology whose zone border coefficients fit official exchanges. Every third day tests the fit."""
    topology_file = topology_file or home.topology_file
    if losses:
        if official:
            raise click.UsageError("--losses reads the net positions and given exchanges, and takes no --official")
        calibrate_losses(days_of(first, last), input_folder or home.inbox, topology_file, output)
        return
    topology = read_topology(topology_file)
    folder, days, skipped = InputFolder(input_folder or home.inbox, topology), [], {}
    for day in days_of(first, last):
        try:
            days.append(checked_inputs(folder, day))
        except Refusal as refusal:
            skipped[day] = first_reason(refusal)
    if not days:
        raise Refusal(Fault(element=str(day), message=reason) for day, reason in skipped.items())
    for caution in dict.fromkeys(line for inputs in days for line in doubts(folder, inputs)):
        click.echo(caution, err=True)
    found = calibrate(days, read_official(official or home.official, topology, [inputs.day for inputs in days]))
    skipped |= found.skipped
    if found.errors_mw.empty:
        raise Refusal(Fault(element=str(day), message=reason) for day, reason in skipped.items())

    document = tomlkit.parse(topology_text(topology_content(topology_file)))
    used_days = [*found.fitted_days, *found.held_out_errors_mw]
    changed, other_dates = set(), set()
    for border, entry in zip(topology.borders, document.get("borders", []), strict=True):
        if found.costs.get(border.name) in (None, (border.linear_cost, border.quadratic_cost)):
            continue
        if any(border.valid_on(day) for day in used_days):
            entry["linear_cost"], entry["quadratic_cost"] = found.costs[border.name]
            changed.add(border.name)
        else:
            other_dates.add(border.name)
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_text(tomlkit.dumps(document), encoding="utf-8", newline="")
    _summarise(found, output)
    if kept := sorted(found.costs.keys() - changed):
        click.echo(f"Kept as they were, as no fit is clearly better: {', '.join(kept)}")
    if mixed := sorted(other_dates & changed):
        click.echo(f"Entries for other dates are kept, and may not suit the new coefficients: {', '.join(mixed)}")
    for day, reason in sorted(skipped.items()):
        click.echo(f"{day} is left out: {reason}", err=True)


def _summarise(found: Calibration, output: Path) -> None:
    click.echo(f"Fitted {len(found.costs)} borders on {len(found.fitted_days)} days, and wrote {output}")
    click.echo("The errors are those of that file, on these inputs.")
    click.echo(f"Largest error on any day: {found.errors_mw.max().max():.1f} MW")
    click.echo(f"Largest error in the median fitted MTU: {found.typical_error_mw:.2f} MW")
    errors = ", ".join(f"{day} {mw:.1f} MW" for day, mw in found.held_out_errors_mw.items())
    remedy = "they failed a first fit, so all days were fitted" if found.refitted else "give more days"
    click.echo(f"Largest error on days not fitted: {errors or f'not measured; {remedy}'}")
    for block in found.blocks:
        own = found.errors_mw[block].stack()
        click.echo(f"On all days, {own.mean():.2f} MW off on average and {own.max():.1f} at most: {', '.join(block)}")
    if found.unexplained:
        click.echo(f"Unexplained by any coefficients, so best supplied as given: {', '.join(found.unexplained)}")
    if found.undetermined:
        click.echo(f"Kept as they were, being in no loop of free borders: {', '.join(found.undetermined)}")
