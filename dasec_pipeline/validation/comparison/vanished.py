"""Series that a day's version in force was calculated from, and that its input no longer has."""

from datetime import date
from itertools import compress

import numpy as np

from dasec_pipeline.market.clock import mtu_starts, stamp
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.network import Network
from dasec_pipeline.validation.inputs.day_series import DaySeries, day_series
from dasec_pipeline.validation.inputs.quarter_hours import QUARTER

_OTHER_WAY = {"sent forward": "sent backward", "sent backward": "sent forward"}
_QUANTITIES = {
    "price": "price",
    "ramp": "ramp",
    "capacity": "capacity",
    "sent": "given exchange",
    "flow_based": "flow-based position",
}


def vanished_series(published: InputRows, version: int, rows: InputRows, network: Network, day: date) -> list[Fault]:
    """What the version in force had, and the input now lacks."""
    before, after = day_series(published, network, day), day_series(rows, network, day)
    mtus, faults = mtu_starts(day, after.minutes), []
    for kind in (kind for kind in before.frames if not kind.startswith("received")):
        old = _quarters(before, kind)
        gone = ~np.isnan(old) & np.isnan(_quarters(after, kind))
        if kind in _OTHER_WAY:  # an exchange may turn round, or lose a row that only said zero
            other = _quarters(after, _OTHER_WAY[kind])
            gone &= np.isnan(other) | ((old > 0) & (other == 0))
        quantity, files = _QUANTITIES.get(kind.split()[0], f"{kind} net position"), before.files(kind)
        faults += [
            Fault(
                code="series_gone",
                file=files[element],
                element=element,
                mtu=stamp(mtu_starts(day, QUARTER)[quarters.argmax()]),
                mtus=tuple(map(stamp, compress(mtus, quarters.reshape(len(mtus), -1).any(axis=1)))),
                message=f"the {quantity} that v{version} was calculated from is gone from the input",
                caution=True,
            )
            for element, quarters in zip(before.frames[kind].columns, gone.T, strict=True)
            if quarters.any()
        ]
    return faults


def _quarters(series: DaySeries, kind: str) -> np.ndarray:
    return series.frames[kind].to_numpy(dtype=float).repeat(series.minutes // QUARTER, axis=0)
