import pandas as pd
import pytest

from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.market.topology_checks.entries import topology_faults
from dasec_pipeline.validation.inputs.alignment import align
from tests.calculation.days import DAY, MTUS, border
from tests.validation.inputs.input_rows import input_rows


def pair(**keys):
    return Topology(format=1, zones=[{"name": "A"}, {"name": "B"}], borders=[border("A-B", **keys)])


def aligned(topology, sent):
    """B sends A that much at noon, and 100 MW in the other hours."""
    given = pd.DataFrame({"mtu_start": MTUS, "border": "A-B", "from_zone": "B", "to_zone": "A", "sent_mw": 100.0})
    given.loc[12, "sent_mw"] = sent
    positions = [
        pd.DataFrame({"mtu_start": MTUS, "level": "zone", "name": zone, "net_position_mw": sign * given["sent_mw"]})
        for zone, sign in (("A", -1), ("B", 1))
    ]
    rows = input_rows(DAY, {"net_positions": pd.concat(positions), "given_exchanges": given})
    return align(rows, network_on(topology, DAY), DAY)


def test_a_given_exchange_may_reach_the_installed_size_but_not_pass_it():
    assert aligned(pair(installed_mw=1000), 1000).given_sent["A-B"].min() == -1000
    with pytest.raises(
        Refusal,
        match=r"given_exchanges.csv, A-B, MTU 2026-01-15 12:00 CET .*: .* 1000.1 MW, but .* 1000;",
    ):
        aligned(pair(installed_mw=1000), 1000.1)


def test_an_exchange_cannot_be_both_required_and_ignored():
    (fault,) = topology_faults(pair(require_given_exchange=True, use_given_exchange=False))
    assert fault.element == "border A-B" and "use_given_exchange = false" in fault.message
