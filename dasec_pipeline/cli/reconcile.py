"""`dasec reconcile`."""

import json
from collections import Counter
from datetime import date
from pathlib import Path

import click
import pandas as pd

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.cli.ranges import days_of, official_option
from dasec_pipeline.formats.official import read_official
from dasec_pipeline.market.clock import STAMP_FORMAT
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.review.reconciliation import Reconciliation, plot_errors, reconcile
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.publications import open_publication, published_days


@click.command()
@click.argument("first", type=DAY)
@click.argument("last", type=DAY)
@official_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), help="[default: reconciliation.png in the home]"
)
@click.option("--tolerance", type=click.FloatRange(min=0), help="Exit with 3 if an error is above this many MW.")
@home_option
def command(
    first: date,
    last: date,
    official: Path | None,
    as_json: bool,
    plot: Path | None,
    tolerance: float | None,
    home: Home,
) -> None:
    """Compare the newest published zone exchanges with official ones, by border and MTU."""
    days = days_of(first, last)
    published = sorted(set(days) & set(published_days(home)))
    if not published:
        raise Refusal([Fault(message=f"no day from {first} to {last} is published; run `dasec backfill` first")])
    publications = [open_publication(home, day) for day in published]
    theirs = read_official(official or home.official, publications[-1].topology(), published)
    skipped = {str(day): "not published" for day in days if day not in published}
    parts = []
    for publication in publications:
        try:
            parts.append(reconcile(publication.table(ZONE_EXCHANGES), theirs))
        except Refusal as refusal:
            skipped[str(publication.day)] = str(refusal)
    if not parts:
        raise Refusal(Fault(element=day, message=reason) for day, reason in skipped.items())
    unmatched = sum((Counter(part.unmatched) for part in parts), Counter[str]())
    found = Reconciliation(pd.concat([part.rows for part in parts], ignore_index=True), dict(unmatched))
    plot = plot or home.path / "reconciliation.png"
    plot_errors(found, plot)
    worst = found.worst.assign(mtu_start=found.worst["mtu_start"].dt.strftime(STAMP_FORMAT))
    if as_json:
        summary = {
            "max_error_mw": found.max_error_mw,
            "compared": len(found.rows),
            "borders": found.by_border.to_dict("records"),
            "worst": worst.to_dict("records"),
            "mtus_without_official": found.unmatched,
            "skipped_days": skipped,
            "plot": str(plot),
        }
        click.echo(json.dumps(summary, indent=2))
    else:
        click.echo(f"{len(found.rows)} exchanges on {len(parts)} days: at most {found.max_error_mw:g} MW apart")
        click.echo(
            f"\n{found.by_border.to_string(index=False)}\n\nWorst:\n{worst.to_string(index=False)}\n\nPlot: {plot}"
        )
    for day, reason in sorted(skipped.items()):
        click.echo(f"{day} is not compared: {reason}", err=True)
    for border, count in found.unmatched.items():
        click.echo(f"{border} has no official value in {count} MTUs", err=True)
    if tolerance is not None and found.max_error_mw > tolerance:
        raise Refusal([Fault(message=f"{found.max_error_mw:g} MW is above the tolerance of {tolerance:g} MW")])
