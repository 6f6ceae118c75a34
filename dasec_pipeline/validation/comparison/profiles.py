"""What is kept of a day, so that other days can be compared with it without reading its input."""

import base64
import hashlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from dasec_pipeline.market.directions import Array
from dasec_pipeline.market.inputs import DayInputs

_DAYS_COMPARED = 7
_SHORTEST_DAY_HOURS = 23
_TELLING_VALUES = 12  # distinct ones; fewer can be round, or last for whole hours, by chance
_BUSY_MW = 50  # a smaller hub may well skip a day
_BY_HOUR = ("zone net position", "price", "given exchange")
_HOUR_BYTES = 3


@dataclass(frozen=True)
class DayProfile:
    """A manifest's `profile`. Mappings are by zone, and lack those of which the day says too little."""

    digests: str  # of each series that varies, with spaces between
    hour_digests: dict[str, str]  # by series, in base 64
    given_borders: list[str]
    busy_hubs: list[str]
    trade_mw: dict[str, float]  # the mean size of the net position
    median_price: dict[str, float]
    high_price: dict[str, float]  # which a tenth of the prices exceed in size
    price_decimals: dict[str, int]
    price_minutes: dict[str, int]  # for how long each price lasts
    mtu_minutes: int

    @classmethod
    def of(cls, inputs: DayInputs) -> "DayProfile":
        given, positions = inputs.given_sent.notna().any(), inputs.zone_positions.abs().mean()
        cut_off = {zone for b in inputs.network.decoupled_borders.values() for zone in (b.from_zone, b.to_zone)}
        prices = {zone: values for zone, values in _columns(inputs.prices) if not np.isnan(values).any()}
        telling = {zone: values for zone, values in prices.items() if len(np.unique(values)) >= _TELLING_VALUES}
        varying, busy = list(varying_series(inputs)), inputs.hub_positions.abs().mean() > _BUSY_MW
        return cls(
            digests=" ".join(series.digest for series in varying),
            hour_digests={s.name: base64.b64encode(_by_hour(s)).decode() for s in varying if s.quantity in _BY_HOUR},
            given_borders=list(given.index[given]),
            busy_hubs=list(busy.index[busy]),
            trade_mw={str(zone): round(float(mw), 1) for zone, mw in positions.items() if zone not in cut_off},
            median_price={zone: round(float(np.median(values)), 2) for zone, values in prices.items()},
            high_price={zone: round(float(np.quantile(np.abs(values), 0.9)), 2) for zone, values in prices.items()},
            price_decimals={zone: _decimals(values) for zone, values in telling.items()},
            price_minutes={zone: _lasting_minutes(values, inputs.minutes) for zone, values in telling.items()},
            mtu_minutes=int(inputs.minutes),
        )


@dataclass(frozen=True)
class OtherDay:
    day: date
    cautions: Collection[str]  # their codes
    profile: Callable[[], DayProfile | None]  # None if it cannot be read


def trusted(others: Sequence[OtherDay], unless: Collection[str]) -> list[DayProfile]:
    """The first few that have none of these cautions. One on another matter does not spoil a day as evidence."""
    profiles = (other.profile() for other in others if not set(unless).intersection(other.cautions))
    return list(islice(filter(None, profiles), _DAYS_COMPARED))


class VaryingSeries(NamedTuple):
    quantity: str
    element: str
    values: Array  # by MTU
    hours: Array  # a row of four quarter-hours for each

    @property
    def name(self) -> str:
        return f"{self.quantity} {self.element}"

    @property
    def digest(self) -> str:
        """It covers 23 hours, so that days of any length compare."""
        return hashlib.sha256(self.name.encode() + self.hours[:_SHORTEST_DAY_HOURS].tobytes()).hexdigest()[:12]


def varying_series(inputs: DayInputs) -> Iterator[VaryingSeries]:
    frames = {
        "zone net position": inputs.zone_positions,
        "flow-based net position": inputs.flow_based_positions,
        "area net position": inputs.area_positions,
        "hub net position": inputs.hub_positions,
        "price": inputs.prices,
        "given exchange": inputs.given_sent,
        "forward capacity": inputs.forward_capacities,
        "backward capacity": inputs.backward_capacities,
    }
    for quantity, frame in frames.items():
        for element, values in _columns(frame):
            if np.fmax.reduce(values) > np.fmin.reduce(values):
                quarters = np.nan_to_num(values, nan=np.inf).round(4).repeat(inputs.minutes // 15) + 0.0
                yield VaryingSeries(quantity, element, values, quarters.astype("<f8").reshape(-1, 4))


def equal_hours(series: VaryingSeries, other: DayProfile) -> Array:
    """By hour from the day's start: the other day had the same values."""
    equal = np.zeros(len(series.hours), dtype=bool)
    if stored := other.hour_digests.get(series.name):
        ours, theirs = (np.frombuffer(d, f"S{_HOUR_BYTES}") for d in (_by_hour(series), base64.b64decode(stored)))
        equal[: len(theirs)] = ours[: len(theirs)] == theirs[: len(ours)]
    return equal


def _by_hour(series: VaryingSeries) -> bytes:
    return b"".join(hashlib.sha256(hour.tobytes()).digest()[:_HOUR_BYTES] for hour in series.hours)


def _columns(frame: pd.DataFrame) -> Iterator[tuple[str, Array]]:
    return zip(frame.columns, frame.to_numpy(dtype=float).T, strict=True)


def _decimals(prices: Array) -> int:
    return next((places for places in (0, 1) if np.abs(prices - prices.round(places)).max() < 1e-6), 2)


def _lasting_minutes(prices: Array, minutes: int) -> int:
    return 60 if not np.ptp(prices.reshape(-1, 60 // minutes), axis=1).any() else int(minutes)
