"""The sums that a day's given exchanges must meet, as functions of the borders' losses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dasec_pipeline.market.directions import Array
from dasec_pipeline.validation.rules.allowances import NOISE_MW


@dataclass(frozen=True)
class Sums:
    """A row for each MTU and group of zones that only known exchanges leave, and for each stated `received_mw`."""

    mtu: Array
    surplus_mw: Array  # what the losses of known exchanges leave unexplained
    rounding_mw: Array  # how much of that rounding may explain, either way
    exact: Array  # else a calculated border inside the group has a loss, which may take any surplus
    # By row and border. A loss shows at the end that the source did not state.
    arriving_mw: Array  # what is sent into the group, where the sending end was stated
    leaving_mw: Array  # what is received from the group, where the receiving end was stated
    counterflow_mw: Array  # the most that may have run the other way within an MTU that is a mean of several


@dataclass(frozen=True)
class Balances:
    minutes: int
    losses: dict[str, float]  # of the borders that are given all day, in the order of the sums' columns
    sums: Sums
    allows_turns: bool = False  # a cable that turns within an MTU loses more, at both ends, than its mean flow shows

    def slope(self, border: str) -> Array:
        """By how many MW each surplus falls for each unit of that border's loss."""
        column, kept = list(self.losses).index(border), 1 - self.losses[border]
        return (self.sums.arriving_mw[:, column] + self.sums.leaving_mw[:, column] / kept**2).astype(float)

    def with_losses(self, losses: Mapping[str, float]) -> "Balances":
        new = {name: losses.get(name, old) for name, old in self.losses.items()}
        kept, was_kept = (1 - np.array(list(each.values())) for each in (new, self.losses))
        more_lost = self.sums.arriving_mw @ (was_kept - kept) + self.sums.leaving_mw @ (1 / kept - 1 / was_kept)
        return replace(self, losses=new, sums=replace(self.sums, surplus_mw=self.sums.surplus_mw - more_lost))

    def allowing_turns(self, allowed: bool = True) -> "Balances":
        return replace(self, allows_turns=allowed)

    @property
    def unseen_loss_mw(self) -> Array:
        """How much of each surplus the turns of cables may explain."""
        losses = np.array(list(self.losses.values())).clip(min=0.0)
        unseen: Array = self.sums.counterflow_mw @ (losses * self.allows_turns)
        return unseen

    @property
    def excess_mw(self) -> Array:
        """By how much each sum is missed."""
        sums = self.sums
        too_much = np.where(sums.exact, sums.surplus_mw - self.unseen_loss_mw, 0.0)
        excess = np.maximum(too_much, -sums.surplus_mw) - sums.rounding_mw
        return np.where(excess > NOISE_MW, excess, 0.0)

    @property
    def hold(self) -> bool:
        return not self.excess_mw.any()

    @property
    def hold_but_for_turns(self) -> bool:
        """A turn leaves the same surplus at both ends of its cable, which a mistyped net position does not."""
        sums = self.sums
        unseen = sums.counterflow_mw * np.array(list(self.losses.values()))
        room = np.where(unseen > 0, (sums.surplus_mw + sums.rounding_mw).clip(min=0.0)[:, None], np.inf)
        at_both_ends = np.full((sums.mtu.max(initial=0) + 1, len(self.losses)), np.inf)
        np.minimum.at(at_both_ends, sums.mtu, room)
        explained = np.minimum(unseen, at_both_ends[sums.mtu]).sum(axis=1)
        rest = sums.surplus_mw - sums.surplus_mw.clip(0.0, explained)
        return Balances(self.minutes, self.losses, replace(sums, surplus_mw=rest)).hold

    def hours_of(self, rows: Array) -> int:
        """In how many hours those rows lie. One mistyped value can spoil all MTUs of its hour."""
        return len(np.unique(self.sums.mtu[rows] * self.minutes // 60))
