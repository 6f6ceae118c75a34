"""Days small enough to be solved analytically."""

from datetime import date

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import mtu_starts
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Topology

DAY = date(2026, 1, 15)
MTUS = pd.DatetimeIndex(mtu_starts(DAY, 60))


def border(name, **keys):
    start, end = name.split("-")[:2]
    usual = {"ccr": "R", "approach": "flow_based", "linear_cost": 0.0, "quadratic_cost": 1.0}
    return {"name": name, "from": start, "to": end, **usual, **keys}


def triangle(direct=None, **keys):
    return [border("A-B", **keys), border("B-C", **keys), border("A-C", **{**keys, **(direct or {})})]


def from_noon(before, after):
    return [before] * 12 + [after] * 12


def day(borders, positions, tables=None, before=None, scale=1.0, minutes=60, **series):
    """Each series maps a name to one value, or to one for each MTU."""
    scaled = [{**b, **{key: b[key] * scale for key in ("linear_cost", "quadratic_cost")}} for b in borders]
    entries = {"format": 1, "zones": [{"name": zone} for zone in positions], "borders": scaled, **(tables or {})}
    network = network_on(Topology.model_validate(entries), DAY)
    limited = [*network.borders, *network.border_groups]

    mtus = pd.DatetimeIndex(mtu_starts(DAY, minutes))

    def frame(values, names):
        columns = {name: np.broadcast_to(values.get(name, np.nan), len(mtus)) for name in names}
        return pd.DataFrame(columns, index=mtus, dtype=float)

    kinds = {
        "areas": network.areas,
        "hubs": network.hubs,
        "flow_based": network.zones,
        "prices": network.zones,
        "forward": limited,
        "backward": limited,
        "given": network.borders,
        "received": network.borders,
    }
    frames = [frame(series.pop(kind, {}), names) for kind, names in kinds.items()]
    assert not series, f"unknown series {list(series)}"
    return DayInputs(DAY, network, minutes, frame(positions, network.zones), *frames, before or {})


def flow(exchanges, start, end, column="sent_mw"):
    """Signed, for each hour."""
    senders, receivers = exchanges.iloc[:, 2], exchanges.iloc[:, 3]
    sign = ((senders == start) & (receivers == end)).astype(int) - ((senders == end) & (receivers == start))
    return (sign * exchanges[column]).groupby(exchanges["mtu_start"]).sum().reindex(MTUS, fill_value=0).tolist()


def steady(exchanges, start, end, column="sent_mw"):
    (value,) = set(flow(exchanges, start, end, column))
    return value
