"""The real exchanges under data/, dated anew, with net positions that hold the borders and losses of any network."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from dasec_pipeline.market.clock import mtu_starts

DATA = Path(__file__).resolve().parents[1] / "data/europe-2026"


@cache
def _official(file):
    rows = pd.read_csv(file)
    forward = rows["border"] == rows["from_zone"] + "-" + rows["to_zone"]
    rows["signed"] = rows["sent_mw"].where(forward, -rows["sent_mw"])
    return rows.pivot_table(index="mtu_start", columns="border", values="signed", aggfunc="sum")


def real_flows(number, day, file=DATA / "official_exchanges.csv.gz"):
    """The file's day of that number, from 0, signed and on the hours of `day`."""
    return _official(file).iloc[24 * number : 24 * (number + 1)].set_axis(pd.DatetimeIndex(mtu_starts(day, 60)))


def tables(network, flows, losses=None):
    """Input tables. The market had `losses` in place of the network's, and gave what the network takes as given."""
    positions, given = pd.DataFrame(0.0, flows.index, list(network.zones)), []
    for name, border in network.borders.items():
        kept, ends = 1 - (losses or {}).get(name, border.loss), (border.from_zone, border.to_zone)
        for (start, end), sent in ((ends, flows[name].clip(lower=0)), (ends[::-1], (-flows[name]).clip(lower=0))):
            positions[start] += sent
            positions[end] -= kept * sent
            if border.use_given_exchange:
                given.append(
                    pd.DataFrame({"border": name, "from_zone": start, "to_zone": end, "sent_mw": np.abs(sent)})
                )
    rows = positions.round(1).rename_axis(index="mtu_start", columns="name").stack().rename("net_position_mw")
    return {
        "net_positions": rows.reset_index().assign(level="zone"),
        "given_exchanges": pd.concat(given).rename_axis("mtu_start").reset_index(),
    }


def hourly_means(network, quarters, hours, losses=None):
    """Input tables whose values are each the mean of four quarter-hours, as are the losses in the net positions."""
    each = [pd.DataFrame(quarters).round(1).iloc[n::4].set_axis(hours) for n in range(4)]
    frames = tables(network, sum(each) / 4, losses)
    positions = (tables(network, flows, losses)["net_positions"]["net_position_mw"] for flows in each)
    frames["net_positions"]["net_position_mw"] = sum(positions) / 4
    return frames


def as_received(frames, border, true_loss, stated_loss):
    """As a reader leaves a border that its source states at the receiving end."""
    given = frames["given_exchanges"].copy()
    own = given["border"] == border
    given["received_mw"] = (given["sent_mw"] * (1 - true_loss)).round(1).where(own)
    given["sent_mw"] = given["sent_mw"].mask(own, (given["received_mw"] / (1 - stated_loss)).round(1))
    return frames | {"given_exchanges": given}


def write_tables(folder, frames):
    folder.mkdir(parents=True)
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%dT%H:%M:%SZ")
