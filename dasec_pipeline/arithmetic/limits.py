"""Where a schedule stands against its capacities and ramps."""

from dataclasses import dataclass

import numpy as np

from dasec_pipeline.market.directions import Array, ByWay, each_way
from dasec_pipeline.validation.rules.border_rules import BorderRules


@dataclass(frozen=True)
class LimitUse:
    """What each direction uses of one kind of limit, by MTU and `BorderRules.limited`."""

    used: ByWay
    limit: ByWay

    @property
    def excess(self) -> ByWay:
        """In MW, and negative where there is room."""
        return self.used - self.limit

    def reached(self, margin: float) -> ByWay:
        """Less than `margin` MW from the limit, or beyond it."""
        return self.used > self.limit - margin


def capacity_use(rules: BorderRules, signed: Array) -> LimitUse:
    """`signed` is by MTU and border."""
    return LimitUse(each_way(signed @ rules.members), np.stack([rules.highest, -rules.lowest]))


def ramp_use(rules: BorderRules, signed: Array) -> LimitUse:
    """Of the change into each MTU. The first is NaN where the exchange before the day is not known."""
    changes = np.diff(signed @ rules.members, axis=0, prepend=rules.before[None])
    return LimitUse(each_way(changes), rules.most_change)
