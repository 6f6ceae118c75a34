"""A party's `report.html`. The day's own report shows every party's schedules, so a party gets its totals instead."""

from functools import cache
from typing import Any, NotRequired, TypedDict

import jinja2

from dasec_pipeline.formats.publishing.cim_series import EXCHANGES, Frames
from dasec_pipeline.market.clock import in_words
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.repeated_rows import without_repeats
from dasec_pipeline.market.tables import EXPOSURES


class PartyManifest(TypedDict):
    """A party's `manifest.json`. It states nothing that is another party's."""

    delivery_day: str
    version: int
    published_at: str
    mtu_minutes: int
    degraded: bool
    made_up: bool
    recipient: str
    cautions: list[str]
    findings: list[dict[str, Any]]
    corrects: int | None
    largest_change: str
    largest_change_mw: float | None
    outputs: NotRequired[dict[str, str]]  # added last, as the page is one of them


def party_page(stated: PartyManifest, network: Network, frames: Frames) -> bytes:
    """From the party's own manifest and rows, so that it can show nothing that they lack."""
    hours = stated["mtu_minutes"] / 60
    energy = {
        table: (frames[table].groupby(table.key_names[1:])[["sent_mw", "received_mw"]].sum() * hours).round(2)
        for table in EXCHANGES
    }
    shown = without_repeats(network, {table: totals.reset_index() for table, totals in energy.items()})
    levels = [
        {"name": name, "rows": shown[table].to_numpy().tolist(), "repeats": len(energy[table]) > len(shown[table])}
        for name, table in zip(("bidding zones", "scheduling areas", "NEMO trading hubs"), EXCHANGES, strict=True)
    ]
    exposures = frames[EXPOSURES].to_numpy().tolist()
    return _template().render(stated, levels=levels, exposures=exposures).encode()


@cache
def _template() -> jinja2.Template:
    loader = jinja2.PackageLoader(__name__, ".")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"in_words": in_words, "amount": "{:,.2f}".format}
    return environment.get_template("party_page.html")
