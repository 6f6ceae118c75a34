"""Cautions that take an earlier publication as evidence: series that have gone, and sizes that have jumped."""

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.validation.inputs.open_borders import in_loops

_LEAST_ZONES = 5  # the trade of fewer can change severalfold overnight
_VOLUME_FACTOR, _PRICE_FACTOR = 2.4, 5.0


def no_longer_given(given_yesterday: Container[str], inputs: DayInputs) -> list[Fault]:
    """A whole series that is late or misdated leaves no gap, so only the day before can show that it is missing."""
    given, regional = inputs.given_sent.notna(), inputs.flow_based_positions.notna().all()
    free = [border for border in inputs.network.borders.values() if not given[border.name].all()]
    lost = {b.name for b in free if b.use_given_exchange and b.name in given_yesterday and not given[b.name].any()}
    if not lost:  # as on nearly every day, and the search for loops grows with the square of the borders
        return []
    message = "its exchange was given on the day before, but is calculated on this one; is a file late or misdated?"
    return [
        Fault(code="exchange_no_longer_given", element=border.name, message=message, caution=True)
        for border, is_open in zip(free, in_loops(free, set(regional.index[regional])), strict=True)
        if is_open and border.name in lost
    ]


@dataclass(frozen=True)
class Magnitudes:
    """How large a day's figures are. They vary far less from day to day than a wrong unit makes them."""

    zones: int
    exports_mw: float  # of all zones together, in the mean MTU
    high_price_eur_per_mwh: float  # which a tenth of all prices exceed; 0 with none

    @classmethod
    def of(cls, inputs: DayInputs) -> "Magnitudes":
        positions, prices = inputs.zone_positions.to_numpy(dtype=float), inputs.prices.to_numpy(dtype=float)
        high = 0.0 if np.isnan(prices).mean() > 0.5 else float(np.nanquantile(np.abs(prices), 0.9))
        return cls(positions.shape[1], round(float(positions.clip(min=0).sum(axis=1).mean()), 1), round(high, 2))


def jumps(today: Magnitudes, recent: Sequence[Magnitudes]) -> Iterable[Fault]:
    if today.zones < _LEAST_ZONES:
        return
    alike = [day for day in recent if day.zones == today.zones]
    if usual := _usual([day.exports_mw for day in alike], today.exports_mw, _VOLUME_FACTOR):
        message = f"the zones export {today.exports_mw:.0f} MW in all, against {usual:.0f} MW on recent days"
        yield Fault(message=f"{message}; are the net positions in MW, and not MWh per quarter-hour?", caution=True)
    if usual := _usual([day.high_price_eur_per_mwh for day in alike], today.high_price_eur_per_mwh, _PRICE_FACTOR):
        message = f"the day's high prices are about {today.high_price_eur_per_mwh:g}, against {usual:g} on recent days"
        if today.high_price_eur_per_mwh < usual:  # a real day's prices can leap
            yield Fault(message=f"{message}; are they in EUR/MWh, and not ct/kWh?", caution=True)


def _usual(recent: list[float], today: float, factor: float) -> float | None:
    """The recent median, if today lies further from it than `factor`."""
    known = [value for value in recent if value]
    return usual if today and known and not 1 / factor <= today / (usual := median(known)) <= factor else None
