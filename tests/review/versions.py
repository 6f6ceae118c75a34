"""Publishes small days without Dagster."""

from datetime import date

import pandas as pd
import tomlkit

from dasec_pipeline.calculation.day import calculate
from dasec_pipeline.formats.inbox.frames import rows_from_frames
from dasec_pipeline.formats.topology_file import parse_topology
from dasec_pipeline.market.clock import mtu_starts
from dasec_pipeline.market.network import network_on
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.publishing import Draft, publish
from dasec_pipeline.validation.inputs.alignment import align
from tests.calculation.days import DAY, triangle
from tests.review.commands import entries

HUBS = [{"name": f"{zone}:{ccp}", "area": zone, "nemo": ccp, "ccp": ccp} for zone, ccp in ("AX", "CY")]


def frames(day: date = DAY, export=900, prices=(10, 15, 20), minutes=60):
    """A exports to C. With `HUBS`, NFE(X|Y) is what A-C carries, two thirds of that, at C's price."""
    mtus = mtu_starts(day, minutes)
    positions = [(mtu, "zone", zone, mw) for mtu in mtus for zone, mw in zip("ABC", (export, 0, -export), strict=True)]
    return {
        "net_positions": pd.DataFrame(positions, columns=["mtu_start", "level", "name", "net_position_mw"]),
        "prices": pd.DataFrame(
            [(mtu, zone, price) for mtu in mtus for zone, price in zip("ABC", prices, strict=True)],
            columns=["mtu_start", "zone", "price_eur_per_mwh"],
        ).dropna(),
    }


def topology_text(borders=None):
    return tomlkit.dumps(entries(borders or triangle()) | {"hubs": HUBS})


def published(path, day=DAY, borders=None, given=None, warnings=(), made_up=False, **values):
    home, content = Home(path), topology_text(borders).encode()
    home.create()
    topology = parse_topology(content, "topology.toml")
    rows = rows_from_frames(day, topology, **frames(day, **values), given_exchanges=given)
    inputs = align(rows, network_on(topology, day), day)
    draft = Draft(content, {}, rows, inputs, calculate(inputs), tuple(warnings), made_up)
    return publish(home, draft, lambda *_: b"<p>report</p>", lambda: None)[0]
