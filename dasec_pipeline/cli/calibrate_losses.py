"""`dasec calibrate --losses`."""

from datetime import date, timedelta
from pathlib import Path

import click
from tqdm import tqdm

from dasec_pipeline.cli.ranges import days_in_words
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.topology_edits import with_losses
from dasec_pipeline.formats.topology_file import read_topology, topology_content
from dasec_pipeline.market.clock import days_between
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.review.coefficients.dated_losses import Period, dated_losses
from dasec_pipeline.review.coefficients.days import first_reason, loss_balances
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.validation.inputs.losses.fits import LossFit, percent

_DAY = timedelta(days=1)


def calibrate_losses(days: list[date], input_folder: Path, topology_file: Path, output: Path) -> None:
    topology = read_topology(topology_file)
    folder, usable, skipped = InputFolder(input_folder, topology), {}, []
    for day in tqdm(days, unit="day", disable=None):
        try:
            usable[day] = loss_balances(folder, day)
        except Refusal as refusal:
            skipped.append(Fault(element=str(day), message=f"left out: {first_reason(refusal)}"))
    if not usable:
        raise Refusal(skipped)
    cables = {b.name for b in topology.borders if (b.hvdc or b.loss) and any(map(b.valid_on, usable))}
    found = dated_losses(usable, cables)

    changes = []
    for period in found.periods:
        own = [other for other in found.periods if other.border == period.border]
        earlier = [other for other in own if other.last < period.first]
        later = [other for other in own if other.first > period.last]
        last = later[0].first - _DAY if later else _end_of_stated_loss(topology, period)
        if period.differs:
            changes.append((period.border, period.first, last, period.loss))
        if period.shown:
            click.echo(_in_words(period, earlier[-1] if earlier else None, last))
    if unknown := sorted(cables - {period.border for period in found.periods}):
        reason = "are not given, hardly run, or run in step with another cable"
        click.echo(f"These days cannot tell the losses of cables that {reason}. They are kept: {', '.join(unknown)}")
    output.parent.mkdir(parents=True, exist_ok=True)
    write_whole(output, with_losses(topology_content(topology_file), topology_file.name, changes))
    balanced = len(usable) - len(found.unbalanced) - len(found.turned)
    click.echo(f"Wrote {output}. With it, {balanced} of {len(days)} days add up.")
    if found.turned:
        click.echo(f"These add up but for hourly means in which a cable turns: {days_in_words(found.turned)}")
    for fault in skipped:
        click.echo(fault, err=True)
    if found.unbalanced:
        raise Refusal(Fault(element=str(day), message=_unbalanced(fits)) for day, fits in found.unbalanced.items())


def _end_of_stated_loss(topology: Topology, period: Period) -> date:
    """The newest loss that was found goes on until the topology states a change of its own."""
    entries = [border for border in topology.borders if border.name == period.border]
    stated = next(border.loss for border in entries if border.valid_on(period.last))
    changes = [b.valid_from for b in entries if b.valid_from and b.valid_from > period.last and b.loss != stated]
    return min(changes) - _DAY if changes else date.max


def _in_words(period: Period, previous: Period | None, last: date) -> str:
    line = f"{period.border}: {percent(period.loss)} from {period.first} to {period.last}"
    if not period.differs:
        line += ", as in the topology."
    elif last > period.last:
        line += f". CHANGED, and carried on {'from then' if last == date.max else f'until {last}'}."
    else:
        line += ". CHANGED."
    if previous and previous.shown and previous.shown[-1] + _DAY < period.shown[0]:
        possible = days_in_words(days_between(previous.shown[-1] + _DAY, period.shown[0]))
        line += f" The flows cannot tell on which day of {possible} it began."
    elif period.differs and not (previous and previous.shown):
        line += " It may have begun earlier."
    return line


def _unbalanced(fits: list[LossFit]) -> str:
    causes = [f"a loss of {percent(fit.loss)} on {fit.border}" for fit in fits]
    if any(fit.like_an_offset for fit in fits):
        causes.append("a net position that is off all day")
    if causes[1:]:
        return f"it does not add up, and its flows cannot tell apart {' and '.join(causes)}; give more days"
    return "it does not add up, and no loss explains that; `dasec run` names the values"
