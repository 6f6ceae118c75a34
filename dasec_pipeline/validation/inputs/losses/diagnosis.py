"""Leads a refusal with the one loss that would make the day add up, and the topology entry that states it."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from itertools import compress

import numpy as np
import pandas as pd
import tomlkit

from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.topology import Border
from dasec_pipeline.validation.inputs.losses.balances import Balances
from dasec_pipeline.validation.inputs.losses.day_sums import balances
from dasec_pipeline.validation.inputs.losses.fits import PRECISION, LossFit, percent, sole_fits
from dasec_pipeline.validation.inputs.requirements import BORDERS, ZONE_SUMS, Requirement, Row


class _WholeDay(Requirement):
    def _rest(self, run: list[Row]) -> str:
        """The message covers all MTUs, and may end in an entry to copy."""
        return ""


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
            yield _outdated(inputs, found, fits)
            return
    if found.hold_but_for_turns:
        yield _turned(inputs, found)
    # Allowing for turns blunts the sums, so it is the last resort.
    elif fits := sole_fits(found.allowing_turns(), cables):
        mended = found.with_losses({fits[0].border: fits[0].loss})
        if mended.hold_but_for_turns:
            yield _outdated(inputs, found.allowing_turns(), fits)
            if not mended.hold:
                yield replace(_turned(inputs, mended), leads=False)


def _outdated(inputs: DayInputs, found: Balances, fits: list[LossFit]) -> Requirement:
    names = [fit.border for fit in fits]
    cause = _explanation(inputs, fits, " but those in which a cable turns" * found.allows_turns)
    return _requirement(inputs, found, names, cause, code="loss_out_of_date")


def _turned(inputs: DayInputs, found: Balances) -> Requirement:
    turning = np.asarray(found.sums.counterflow_mw[found.excess_mw > 0].any(axis=0))
    names = [name for name, loss in compress(found.losses.items(), turning) if loss]
    cause = (
        "The input has means of the market's quarter-hours, and a cable that turns within such a mean loses more than "
        "the mean shows. That may be the cause here: supply the quarter-hours."
    )
    return _requirement(inputs, found, names, cause, code="cable_turned")


def _requirement(inputs: DayInputs, found: Balances, names: list[str], cause: str, code: str) -> Requirement:
    element, missed = " or ".join(names), found.excess_mw > 0
    mtus, worst = inputs.mtus[np.unique(found.sums.mtu[missed])], abs(found.sums.surplus_mw[missed]).max()
    evidence = pd.DataFrame({"file": "", "element": element, "mtu_start": mtus, "imbalance_mw": worst})
    message = (
        f"the net positions and given exchanges miss each other in {len(mtus)} of {len(inputs.mtus)} MTUs, by up to "
        f"{worst:.1f} MW. {cause}"
    )
    return _WholeDay(
        BORDERS if inputs.given_received[names[0]].notna().any() else ZONE_SUMS,  # beside the faults that it explains
        evidence,
        "imbalance_mw",
        lambda _: message,
        (0, 0),
        code=code,
        leads=True,
        in_runs=False,
        members={element: names},
    )


def _explanation(inputs: DayInputs, fits: list[LossFit], exception: str) -> str:
    borders, best = inputs.network.borders, fits[0]
    losses = " or ".join(
        f"a loss of {percent(fit.loss)} on {fit.border} (the topology has {percent(borders[fit.border].loss)})"
        for fit in fits
    )
    sentences = [f"Every MTU{exception} adds up with {losses}."]
    if best.like_an_offset:
        sentences.insert(
            0,
            "The flow hardly varies, so this day cannot tell a loss from a net position that is off "
            "all day: check the net positions first.",
        )
    if fits[1:]:
        sentences.append("This day's flows cannot tell those borders apart.")
    if best.margin > PRECISION:
        sentences.append(f"The flow is small, so the factor may be {100 * best.margin:.1f} points off.")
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
