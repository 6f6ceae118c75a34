"""`recipients.toml`: who is sent what."""

import re
import tomllib
from datetime import time
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StrictBool, ValidationError

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.topology import Eic, Names, Topology
from dasec_pipeline.storage.home import Home

ListedCode = Annotated[str, Field(pattern=r"^[A-Z][0-9A-Z]{2}$")]  # from ENTSO-E's code lists
_FOLDER_NAME = r"^[^./\\\x00-\x1f][^/\\\x00-\x1f]*$"
_RULE_FORMS = {"withhold_on_caution": "true or false", "release_at": 'a market time such as "15:15"'}


class Recipient(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: Annotated[str, Field(pattern=_FOLDER_NAME, max_length=50)]
    eic: Eic | None = None
    zones: Names = ()
    areas: Names = ()
    ccps: Names = ()
    document_type: ListedCode = "A09"
    sender_role: ListedCode = "A32"
    receiver_role: ListedCode = "A33"
    sender_eic: Eic | None = None
    domain_eic: Eic | None = None
    codes: dict[str, Annotated[str, Field(pattern=r"^[!-~]{1,16}$")]] = {}  # by zone, area, border or NEMO
    coding_scheme: ListedCode = "A01"  # of `codes`


def _market_time(stated: object) -> object:
    if not isinstance(stated, time) and not re.fullmatch(r"\d\d:\d\d", str(stated)):
        raise ValueError("not a time of day")
    return stated


class SendingRules(BaseModel):
    """The keys at the top of the file."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    withhold_on_caution: StrictBool = False
    release_at: Annotated[time, BeforeValidator(_market_time)] | None = None  # on the day before delivery


def sending_rules(home: Home) -> SendingRules:
    """Refuses a file whose rules are in doubt, since a version cannot be called back once it is sent."""
    return _read(home)[0]


def read_recipients(home: Home, topologies: list[Topology]) -> tuple[list[Recipient], list[Fault]]:
    """The sound entries, and what is wrong with the others: one party's mistake must not cost another its results.

    Each name in an entry must be in one of the topologies, on any date.
    """
    file = home.recipients_file.name
    try:
        entries = _read(home)[1]
    except Refusal as refusal:
        return [], list(refusal.faults)
    names = [str(entry.get("name", "")).casefold() for entry in entries]
    recipients, faults = [], []
    for place, entry in enumerate(entries):
        try:
            recipient = Recipient.model_validate(entry)
            wrong = _unknown_names(recipient, topologies) if topologies else []
            wrong += ["the name is used twice"] * (names.count(names[place]) > 1)
            wrong += ["it lists no zones, areas or ccps"] * (not recipient.zones + recipient.areas + recipient.ccps)
        except ValidationError as error:
            wrong = [_in_words(found["loc"][0], found["type"], found["msg"]) for found in error.errors()]
        label = str(entry.get("name") or f"recipient {place + 1}")
        faults += [Fault(file=file, element=label, message=message) for message in wrong]
        recipients += [] if wrong else [recipient]
    return recipients, faults


def _read(home: Home) -> tuple[SendingRules, list[dict[str, Any]]]:
    def refusal(message: str) -> Refusal:
        return Refusal([Fault(file=home.recipients_file.name, code="recipients_file", message=message)])

    try:
        document = tomllib.loads(home.recipients_file.read_bytes().decode("utf-8-sig"))
    except FileNotFoundError:
        return SendingRules(), []
    except (OSError, ValueError) as error:
        raise refusal(f"it cannot be read: {error}") from error
    entries = document.pop("recipients", [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise refusal("each party must be a table under the heading [[recipients]]")
    if misplaced := [key for entry in entries for key in entry if key in SendingRules.model_fields]:
        raise refusal(f"{misplaced[0]} must stand at the top of the file, above the first [[recipients]]")
    try:
        return SendingRules.model_validate(document), entries
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0])
        unknown = f"there is no key {key}; above the tables [[recipients]], the keys are {' and '.join(_RULE_FORMS)}"
        raise refusal(f"{key} must be {_RULE_FORMS[key]}" if key in _RULE_FORMS else unknown) from error


def _in_words(key: str | int, kind: str, message: str) -> str:
    if kind == "extra_forbidden":
        return f"there is no key {key}; the keys are {', '.join(Recipient.model_fields)}"
    if (key, kind) == ("name", "string_pattern_mismatch"):
        return "the name becomes a folder's, so it can hold no slash and cannot begin with a dot"
    return f"{key}: {message}"


def _unknown_names(recipient: Recipient, topologies: list[Topology]) -> list[str]:
    zones = {zone.name for topology in topologies for zone in topology.zones}
    areas = {area.name for topology in topologies for area in topology.areas}
    divided = {area.zone for topology in topologies for area in topology.areas if not area.valid_from}
    hubs = [hub for topology in topologies for hub in topology.hubs]
    lines = {border.name for topology in topologies for border in topology.borders}
    lines |= {border.name for topology in topologies for border in topology.area_borders}
    known: dict[str, tuple[tuple[str, ...], set[str]]] = {
        "zone": (recipient.zones, zones),
        "area": (recipient.areas, areas | (zones - divided)),
        "CCP": (recipient.ccps, {hub.ccp for hub in hubs if hub.ccp}),
        "zone, area, border or NEMO": (tuple(recipient.codes), zones | areas | lines | {hub.nemo for hub in hubs}),
    }
    return [
        f"the topology has no {word} {name!r}"
        for word, (listed, names) in known.items()
        for name in listed
        if name not in names
    ]
