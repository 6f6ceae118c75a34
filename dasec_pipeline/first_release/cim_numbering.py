"""The CIM series of the first release's publications, which stored no list of them."""

from dasec_pipeline.formats.parsing.names import local_code
from dasec_pipeline.formats.publishing.cim_series import (
    EXCHANGES,
    CimSeries,
    Code,
    Frames,
    directions_in,
    named_by_tags,
    trade_type,
)
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.tables import HUB_EXCHANGES


def first_release_series(network: Network, frames: Frames) -> list[CimSeries]:
    """As that release wrote them: numbered in order, sent only, with hubs for parties and stand-ins marked A02."""
    series = []
    for table in EXCHANGES:
        for number, key in enumerate(directions_in({table: frames[table]}), start=1):
            named = named_by_tags(network, key)
            if table is HUB_EXCHANGES:
                for end, hub in (("in", key.receiver), ("out", key.sender)):
                    named[f"{end}_MarketParticipant"] = hub, network.hubs[hub].eic
            codes = {tag: Code(eic) if eic else Code(local_code(name), "A02") for tag, (name, eic) in named.items()}
            series.append(CimSeries(key, str(number), trade_type(key), codes))
    return series
