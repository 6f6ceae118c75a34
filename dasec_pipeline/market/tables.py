"""Each input and output table, declared once. Storage, readers, writers and the UI derive from these."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["instant", "text", "number"]
    description: str


@dataclass(frozen=True)
class Table:
    """Rows are unique on `keys`, and sorted by them. A text that does not apply is empty, never null."""

    name: str
    description: str
    keys: tuple[Column, ...]
    values: tuple[Column, ...]

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.keys + self.values

    @property
    def key_names(self) -> list[str]:
        return [column.name for column in self.keys]

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]


def _direction(line: Column, node: str, word: str) -> tuple[Column, ...]:
    return (
        _MTU,
        line,
        Column(f"from_{node}", "text", f"The sending {word}"),
        Column(f"to_{node}", "text", f"The receiving {word}"),
    )


_MTU = Column("mtu_start", "instant", "Start of the market time unit, UTC")
_NODE = (
    _MTU,
    Column("level", "text", "zone, area, hub or flow_based"),
    Column("name", "text", "The bidding zone, scheduling area or NEMO trading hub"),
)
_ZONE_DIRECTION = _direction(Column("border", "text", "The bidding zone border"), "zone", "bidding zone")
_AREA_BORDER = Column("area_border", "text", "The scheduling area border; empty for hubs inside one area")
_EXCHANGE = (
    Column("sent_mw", "number", "What leaves the sender; never negative"),
    Column("received_mw", "number", "What arrives, after losses"),
)

LEVELS = ("zone", "area", "hub", "flow_based")

NET_POSITIONS = Table(
    "net_positions",
    "Net positions from the coupling (Art. 3(2)(a) to (c))",
    _NODE,
    (Column("net_position_mw", "number", "Sent less received; export is positive"),),
)
PRICES = Table(
    "prices",
    "Clearing prices from the coupling (Art. 3(2)(d))",
    (_MTU, Column("zone", "text", "The bidding zone")),
    (Column("price_eur_per_mwh", "number", "The clearing price"),),
)
CAPACITIES = Table(
    "capacities",
    "Capacities of borders and border groups (Art. 6(12))",
    _ZONE_DIRECTION,
    (
        Column("capacity_mw", "number", "The most that may be sent; a negative one forces that much the other way"),
        Column("ramp_mw", "number", "The most that the flow may change toward this direction, into this MTU; optional"),
    ),
)
GIVEN_EXCHANGES = Table(
    "given_exchanges", "Exchanges that the coupling has fixed (Art. 3(2)(e) and (f))", _ZONE_DIRECTION, _EXCHANGE
)
INPUT_TABLES = (NET_POSITIONS, PRICES, CAPACITIES, GIVEN_EXCHANGES)

ZONE_EXCHANGES = Table(
    "zone_exchanges", "Scheduled Exchanges between bidding zones (Art. 6)", _ZONE_DIRECTION, _EXCHANGE
)
AREA_EXCHANGES = Table(
    "area_exchanges",
    "Scheduled Exchanges between scheduling areas (Art. 7)",
    _direction(_AREA_BORDER, "area", "scheduling area"),
    _EXCHANGE,
)
HUB_EXCHANGES = Table(
    "hub_exchanges",
    "Scheduled Exchanges between NEMO trading hubs (Art. 8)",
    _direction(_AREA_BORDER, "hub", "NEMO trading hub"),
    _EXCHANGE,
)
EXPOSURES = Table(
    "exposures",
    "Net Financial Exposure between central counter parties (Art. 8(2))",
    (Column("ccp_a", "text", "The CCP that sorts first"), Column("ccp_b", "text", "The other CCP")),
    (Column("nfe_eur", "number", "Value delivered from a's hubs to b's, less that from b's to a's"),),
)
RESIDUALS = Table(
    "residuals",
    "Adjustments that make rounded net positions add up",
    _NODE,
    (Column("residual_mw", "number", "The net position in the published exchanges, less the one supplied"),),
)
OUTPUT_TABLES = (ZONE_EXCHANGES, AREA_EXCHANGES, HUB_EXCHANGES, EXPOSURES, RESIDUALS)
