"""The two directions of a border, and arrays that hold a value for each."""

from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dasec_pipeline.market.topology import Border

Array: TypeAlias = NDArray[Any]
ByWay: TypeAlias = Array  # indexed by `Way`, then MTU, then border or group
ByLine: TypeAlias = Array  # indexed by MTU, then line: each border's forward line is followed by its backward one


class Way(IntEnum):
    """Forward is a border's from > to, and a group's export."""

    FORWARD = 0
    BACKWARD = 1

    @property
    def sign(self) -> int:
        return 1 if self is Way.FORWARD else -1

    def ends(self, border: Border) -> tuple[str, str]:
        """The sending and the receiving zone."""
        return (border.from_zone, border.to_zone) if self is Way.FORWARD else (border.to_zone, border.from_zone)

    def line(self, border: int) -> int:
        """This direction's place among the lines, given the border's among the borders."""
        return len(Way) * border + self


def opposite(values: ByWay) -> ByWay:
    """For each direction, the other direction's value."""
    return values[::-1]


def each_way(signed: ArrayLike) -> ByWay:
    """A signed flow as each direction sees it."""
    return np.stack([way.sign * np.asarray(signed) for way in Way])


def net(values: ByWay) -> Array:
    """Forward less backward."""
    signed: Array = values[Way.FORWARD] - values[Way.BACKWARD]
    return signed


def either_way(flags: ByWay) -> Array:
    either: Array = flags[Way.FORWARD] | flags[Way.BACKWARD]
    return either


def by_line(values: ByWay) -> ByLine:
    return np.moveaxis(values, 0, -1).reshape(values.shape[1], -1)


def by_way(values: ByLine) -> ByWay:
    return np.moveaxis(values.reshape(len(values), -1, len(Way)), -1, 0)
