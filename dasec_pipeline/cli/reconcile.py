"""`dasec reconcile`."""

import json
from collections import Counter
from dataclasses import replace
from datetime import date
from pathlib import Path

import click
import pandas as pd

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.cli.ranges import days_of, official_option
from dasec_pipeline.formats.inbox.official_files import read_official
from dasec_pipeline.market.clock import STAMP_FORMAT
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.review.reconcile.differences import NothingToCompare, Reconciliation, plot_errors, reconcile
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.publications import Publication, open_publication, published_days

_PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".jpg")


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
    days, plot = days_of(first, last), plot or home.path / "reconciliation.png"
    if plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise click.UsageError(f"--plot must end in one of {', '.join(_PLOT_SUFFIXES)}")
    published = sorted(set(days) & set(published_days(home)))
    if not published:
        raise Refusal([Fault(message=f"no day from {first} to {last} is published; run `dasec backfill` first")])
    publications = [open_publication(home, day) for day in published]
    theirs = read_official(official or home.official, publications[-1].topology(), published)
    skipped = {str(day): "not published" for day in days if day not in published}
    parts = []
    for publication in publications:
        try:
            parts.append(reconcile(_zone_exchanges(publication), theirs))
        except NothingToCompare as refusal:
            skipped[str(publication.day)] = str(refusal)
    if not parts:
        raise Refusal(Fault(element=day, message=reason) for day, reason in skipped.items())
    unmatched = sum((Counter(part.unmatched) for part in parts), Counter[str]())
    found = Reconciliation(pd.concat([part.rows for part in parts], ignore_index=True), dict(unmatched))
    plot.parent.mkdir(parents=True, exist_ok=True)
    plot_errors(found, plot)
    click.echo(_as_json(found, skipped, plot) if as_json else _as_text(found, len(parts), plot))
    for day, reason in sorted(skipped.items()):
        click.echo(f"{day} is not compared: {reason}", err=True)
    for border, count in found.unmatched.items():
        click.echo(f"{border} has no official value in {count} MTUs", err=True)
    if tolerance is not None and not found.max_error_mw <= tolerance:
        raise Refusal([Fault(message=f"{found.max_error_mw:g} MW is above the tolerance of {tolerance:g} MW")])


def _zone_exchanges(publication: Publication) -> pd.DataFrame:
    name = f"{ZONE_EXCHANGES.name}.csv"
    if faults := [fault for fault in publication.file_faults() if fault.file == name]:
        raise Refusal(replace(fault, file=str(publication.path / name)) for fault in faults)
    return publication.table(ZONE_EXCHANGES)


def _worst(found: Reconciliation) -> pd.DataFrame:
    return found.worst.assign(mtu_start=lambda rows: rows["mtu_start"].dt.strftime(STAMP_FORMAT))


def _as_json(found: Reconciliation, skipped: dict[str, str], plot: Path) -> str:
    summary = {
        "max_error_mw": found.max_error_mw,
        "compared": len(found.rows),
        "borders": found.by_border.to_dict("records"),
        "worst": _worst(found).to_dict("records"),
        "mtus_without_official": found.unmatched,
        "skipped_days": skipped,
        "plot": str(plot),
    }
    return json.dumps(summary, indent=2)


def _as_text(found: Reconciliation, days: int, plot: Path) -> str:
    return (
        f"{len(found.rows)} exchanges on {days} days: at most {found.max_error_mw:g} MW apart\n\n"
        f"{found.by_border.to_string(index=False)}\n\nWorst:\n{_worst(found).to_string(index=False)}\n\nPlot: {plot}"
    )
