"""How JAO's Core tool names its hubs and borders."""

from dasec_pipeline.formats.parsing.collector import Direction
from dasec_pipeline.formats.parsing.names import Names

_NEIGHBOURS = {
    "AT": "CZ DE HU SI",
    "BE": "DE FR NL",
    "CZ": "DE PL SK",
    "DE": "FR NL PL",
    "HR": "HU SI",
    "HU": "RO SI SK",
    "PL": "SK",
}
CORE_BORDERS = {frozenset((zone, other)) for zone, others in _NEIGHBOURS.items() for other in others.split()}
CORE_ZONES = frozenset().union(*CORE_BORDERS)
# Each end of the cable: the zone that it lies in, and the zone that it leads to.
ALEGRO = {"ALBE": ("BE", "DE"), "ALDE": ("DE", "BE")}
_HUB_WORDS = {"VH", "BIGHUB", "COBRA", "NORNED", "SWEPOL", "BALTIC"}


def codes_of(column: str) -> tuple[str, ...]:
    """The zones' codes in a name such as `border_DK1_COBRA_NL_VH` or `DE_NO2_BigHub`, in their order."""
    words = column.upper().removeprefix("BORDER_").replace("DE_LU", "DE").split("_")
    return tuple(word for word in words if word not in _HUB_WORDS)


def has_virtual_hub(column: str) -> bool:
    return not _HUB_WORDS.isdisjoint(column.upper().split("_"))


def virtual_hub_ends(hub: str) -> tuple[str, str] | None:
    """The codes of the Core zone that a virtual hub feeds, and of the zone behind the hub."""
    codes = codes_of(hub)
    return ALEGRO.get(hub) or ((codes[0], codes[1]) if len(codes) > 1 and codes[0] in CORE_ZONES else None)


def direction(key: str, names: Names) -> Direction | None:
    """The zones of a column such as `border_DK1_DE`. A zone's own name may hold underscores."""
    words = key.split("_")[1:]
    splits = [("_".join(words[:cut]), "_".join(words[cut:])) for cut in range(1, min(len(words), 6))]
    for ends in (*splits, *([codes] if len(codes := codes_of(key)) == 2 else [])):
        sender, receiver = (names.find("zone", end) for end in ends)
        if sender and receiver and sender != receiver:
            return sender, receiver
        if len(fitting := names.directions(*ends)) == 1:
            return fitting[0]
    return None
