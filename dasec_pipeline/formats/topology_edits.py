"""Changes to a topology file that keep its comments and order."""

from collections.abc import Iterable
from datetime import date, timedelta

import tomlkit
from tomlkit.items import AoT, Array, InlineTable, Table

from dasec_pipeline.formats.topology_file import Keys, parse_topology, topology_text
from dasec_pipeline.market.network import network_on
from dasec_pipeline.market.topology import Border

_DAY = timedelta(days=1)


def with_decoupling(
    content: bytes,
    file: str,
    day: date,
    *,
    everything: bool = False,
    zones: Iterable[str] = (),
    borders: Iterable[str] = (),
    nemo: str | None = None,
    reason: str = "",
) -> bytes:
    """The file with a decoupling of that delivery day, or as it is if it declares the same already.

    Refuses a day that the topology does not cover, and a name that it does not have on that day.
    """
    topology = parse_topology(content, file)
    network_on(topology, day)
    scope = {"all": everything, "zones": sorted(set(zones)), "borders": sorted(set(borders)), "nemo": nemo}
    for entry in topology.on(day).decouplings:
        if [entry.all, sorted(entry.zones), sorted(entry.borders), entry.nemo] == list(scope.values()):
            return content
    keys = {"valid_from": day, "valid_to": day, **scope, "reason": reason}
    document = tomlkit.parse(topology_text(content))
    entries = document.setdefault("decouplings", tomlkit.aot())
    entries.append(_new_entry(entries, {key: value for key, value in keys.items() if value}))
    return _checked(document, content, file)


def with_losses(content: bytes, file: str, losses: Iterable[tuple[str, date, date, float]]) -> bytes:
    """Each is a border, a first and a last day, and its loss on those days. An entry is split where it must be."""
    document = tomlkit.parse(topology_text(content))
    entries = document.get("borders", [])
    for name, first, last, loss in losses:
        for place in reversed(range(len(entries))):
            border = Border.model_validate(entries[place].unwrap())
            start, end = border.valid_from or date.min, border.valid_to or date.max
            if border.name != name or border.loss == loss or last < start or end < first:
                continue
            spans = [(max(start, first), min(end, last), {"loss": loss})]
            if start < first:
                spans.insert(0, (start, first - _DAY, {}))
            if last < end:
                spans.append((last + _DAY, end, {}))
            _split(entries, place, [_dates(since, until) | keys for since, until, keys in spans])
    return _checked(document, content, file)


def _dates(first: date, last: date) -> Keys:
    return {key: day for key, day in (("valid_from", first), ("valid_to", last)) if day not in (date.min, date.max)}


def _split(entries: AoT | Array, place: int, changes: list[Keys]) -> None:
    """Turns one entry into as many as there are changes. The first keeps its place and comments."""
    keys = entries[place].unwrap()
    entries[place].update(changes[0])
    for change in changes[1:]:
        entries.append(_new_entry(entries, keys | change))


def _new_entry(entries: AoT | Array, keys: Keys) -> Table | InlineTable:
    """In the style of the others: under a heading, or inline."""
    entry = tomlkit.table() if isinstance(entries, AoT) else tomlkit.inline_table()
    entry.update(keys)
    if isinstance(entries, AoT):
        entry.trivia.indent = "\n"
    return entry


def _checked(document: tomlkit.TOMLDocument, before: bytes, file: str) -> bytes:
    text = tomlkit.dumps(document)
    content = (text.replace("\n", "\r\n") if b"\r\n" in before else text).encode()
    parse_topology(content, file)
    return content
