"""Leads a refusal with the one loss that would make the day add up, and the topology entry that states it."""

from collections.abc import Iterable
from datetime import date, timedelta

import pandas as pd
import tomlkit

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.topology import Border
from dasec_pipeline.validation.inputs.requirements import BORDERS, ZONE_SUMS, Requirement
from dasec_pipeline.validation.losses.balances import Balances, balances
from dasec_pipeline.validation.losses.fits import PRECISION, LossFit, percent, sole_fits


def outdated_loss(inputs: DayInputs) -> Iterable[Requirement]:
    """It stops no day that could be calculated: the zone step must meet the same sums, within the same rounding."""
    if not inputs.given_sent.notna().all().any():
        return
    cables = {name for name, border in inputs.network.borders.items() if border.hvdc or border.loss}
    # The spreads sharpen the sums, but a border that runs against its spread must not hide a loss.
    for with_spreads in (True, False):
        found = balances(inputs, with_spreads=with_spreads)
        if found.hold:
            return
        if fits := sole_fits(found, cables):
            yield _requirement(inputs, found, fits)
            return


def _requirement(inputs: DayInputs, found: Balances, fits: list[LossFit]) -> Requirement:
    names, missed = [fit.border for fit in fits], found.excess_mw > 0
    element = " or ".join(names)
    evidence = pd.DataFrame(
        {
            "file": [""],
            "element": element,
            "mtu_start": inputs.mtus[found.sums.mtu[missed].min()],
            "imbalance_mw": abs(found.sums.surplus_mw[missed]).max(),
        }
    )
    message = (
        f"the net positions and given exchanges miss each other in {len(set(found.sums.mtu[missed]))} MTUs, by up to "
        f"{evidence['imbalance_mw'].max():.1f} MW. {_explanation(inputs, fits)}"
    )
    return Requirement(
        BORDERS if inputs.given_received[names[0]].notna().any() else ZONE_SUMS,  # beside the faults that it explains
        evidence,
        "imbalance_mw",
        lambda _: message,
        (0, 0),
        code="loss_out_of_date",
        leads=True,
        members={element: names},
    )


def _explanation(inputs: DayInputs, fits: list[LossFit]) -> str:
    borders, best = inputs.network.borders, fits[0]
    losses = " or ".join(
        f"a loss of {percent(fit.loss)} on {fit.border} (the topology has {percent(borders[fit.border].loss)})"
        for fit in fits
    )
    sentences = [f"Every MTU adds up with {losses}."]
    if fits[1:]:
        sentences.append("This day's flows cannot tell those borders apart.")
    if best.margin > PRECISION:
        sentences.append(f"The flow is small, so the factor may be {100 * best.margin:.1f} points off.")
    if best.like_an_offset:
        sentences.append("The flow hardly varies, so first make sure that no net position is off by that much all day.")
    sentences.append("`dasec calibrate FIRST LAST --losses` finds the day of a change.")
    return " ".join([*sentences, _remedy(borders[best.border], best.loss, inputs.day)])


def _remedy(border: Border, loss: float, day: date) -> str:
    if border.valid_from == day:
        return f"If it is this day, set loss = {loss:g} in the entry of {border.name} that has valid_from = {day}."
    keys = border.model_dump(by_alias=True, exclude_unset=True, exclude_none=True, exclude={"valid_from", "valid_to"})
    dates = {"valid_from": day} | ({"valid_to": border.valid_to} if border.valid_to else {})
    entry = tomlkit.dumps(keys | {"loss": loss} | dates).strip()
    return (
        f"If it is this day, end the topology's present entry of {border.name} with "
        f"valid_to = {day - timedelta(days=1)}, and add:\n[[borders]]\n{entry}"
    )
