"""`dasec reconcile`."""

import json
import textwrap
from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from pathlib import Path

import click
import pandas as pd

from dasec_pipeline.cli.options import DAY, home_option
from dasec_pipeline.cli.ranges import days_in_words, days_of, official_option
from dasec_pipeline.market.clock import STAMP_FORMAT
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.review.reconcile.agreement import in_words
from dasec_pipeline.review.reconcile.differences import plot_errors
from dasec_pipeline.review.reconcile.least_cost import EXPLANATIONS
from dasec_pipeline.review.reconcile.levels import TABLES, Level, in_zone_words
from dasec_pipeline.review.reconcile.ranges import RangeReconciliation, reconcile_range
from dasec_pipeline.review.reconcile.standing import NOT_COMPARABLE, SLACK_MAY_EXPLAIN, Standing
from dasec_pipeline.storage.home import Home

_PLOT_SUFFIXES = (".png", ".svg", ".pdf", ".jpg")
_HUB_LINES_SHOWN = 10


@click.command()
@click.argument("first", type=DAY)
@click.argument("last", type=DAY)
@official_option
@click.option("--level", type=click.Choice(list(TABLES)), default="zone", show_default=True)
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
    level: Level = "zone",
) -> None:
    """Compare the newest published exchanges with official ones, and say why they differ."""
    days, plot = days_of(first, last), plot or home.path / "reconciliation.png"
    if plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise click.UsageError(f"--plot must end in one of {', '.join(_PLOT_SUFFIXES)}")
    outcome = reconcile_range(home, days, official or home.official, level)
    found = outcome.found
    plot.parent.mkdir(parents=True, exist_ok=True)
    plot_errors(found, plot)
    click.echo(_as_json(outcome, level, plot) if as_json else "\n\n".join(_paragraphs(outcome, level, plot)))
    for day, doubts in outcome.doubts.items():
        click.echo("\n".join(f"CAUTION on our {day}: {doubt}" for doubt in doubts), err=True)
    for doubt in outcome.official_doubts:
        click.echo(f"CAUTION on the official exchanges: {doubt}", err=True)
    for day, reason in outcome.skipped.items():
        click.echo(f"{day} is not compared: {reason}", err=True)
    for border, count in found.unmatched.items():
        click.echo(f"{border} has no official value in {count} MTUs", err=True)
    if tolerance is not None and not found.max_error_mw <= tolerance:
        raise Refusal([Fault(message=f"{found.max_error_mw:g} MW is above the tolerance of {tolerance:g} MW")])


def _in_words_of(level: Level, table: pd.DataFrame) -> pd.DataFrame:
    words = {zone_word: own for own, zone_word in in_zone_words(level).items()}
    return table.rename(columns=words | ({"border": "line"} if level == "hub" else {}))


def _worst(outcome: RangeReconciliation, level: Level) -> pd.DataFrame:
    worst = outcome.found.worst
    return _in_words_of(level, worst.assign(mtu_start=worst["mtu_start"].dt.strftime(STAMP_FORMAT)))


def _as_json(outcome: RangeReconciliation, level: Level, plot: Path) -> str:
    found = outcome.found
    summary = {
        "level": level,
        **({"exposures": outcome.exposures.to_dict("records")} if level == "hub" else {}),
        "schedules": [{"delivery_day": day, **asdict(standing)} for day, standing in outcome.standings.items()],
        "max_error_mw": found.max_error_mw,
        "not_least_cost_days": outcome.not_least_cost_days,
        "compared": len(found.rows),
        "days": outcome.days.to_dict("records"),
        "borders": _in_words_of(level, found.by_border).to_dict("records"),
        "worst": _worst(outcome, level).to_dict("records"),
        "mtus_without_official": found.unmatched,
        "skipped_days": {str(day): reason for day, reason in outcome.skipped.items()},
        "cautions": {str(day): doubts for day, doubts in outcome.doubts.items()},
        "official_cautions": outcome.official_doubts,
        "plot": str(plot),
    }
    return json.dumps(summary, indent=2, default=str)


def _paragraphs(outcome: RangeReconciliation, level: Level, plot: Path) -> Iterator[str]:
    found, lines = outcome.found, _in_words_of(level, outcome.found.by_border)
    standings = outcome.standings
    if level == "hub":
        nfe = outcome.exposures
        yield f"NFE by CCP pair:\n{nfe.to_string(index=False, float_format='{:,.2f}'.format) if len(nfe) else 'none'}"
        yield "\n".join(f"{day}: {in_words(standing)}." for day, standing in standings.items())
        yield "Equally good hub schedules can differ by hundreds of MW on a line, so what follows proves no fault."
        lines = lines.head(_HUB_LINES_SHOWN)
    count = len(outcome.compared)
    yield f"{len(found.rows)} exchanges on {count} day{'s' * (count > 1)}: at most {found.max_error_mw:g} MW apart"
    for verdict, explanation in EXPLANATIONS.items():
        if days := [day for day, given in outcome.verdicts.items() if given == verdict]:
            yield f"On {days_in_words(days)}, {explanation}."
    judged = {day: _judgement(part.standing) for day, part in outcome.compared.items() if level != "hub"}
    for judgement in sorted(set(judged.values())):
        days = [day for day in judged if judged[day] == judgement]
        yield f"On {days_in_words(days)}, the official schedule is {judgement}."
    differs = lines["max_error_mw"] != 0
    if differs.any():
        yield lines[differs].to_string(index=False)
    if not differs.all():
        yield textwrap.fill(f"Equal in every MTU: {', '.join(lines.iloc[:, 0][~differs])}", 100, break_on_hyphens=False)
    if len(worst := _worst(outcome, level)):
        yield f"Worst:\n{worst.to_string(index=False)}"
    yield f"Plot: {plot}"


def _judgement(standing: Standing | None) -> str:
    if not standing:
        return "incomplete, so its balance and cost are not judged"
    if not standing.balanced:
        return "not balanced, so not comparable"
    verdict = standing.verdict if standing.verdict == NOT_COMPARABLE else f"{standing.verdict} in cost"
    broken = " and from ".join(standing.broken_rules_mw)
    if not broken and verdict == NOT_COMPARABLE:
        return f"balanced, and {verdict}: {SLACK_MAY_EXPLAIN}"
    return f"balanced, and {verdict}" + (f"; it departs from {broken}" if broken else "")
