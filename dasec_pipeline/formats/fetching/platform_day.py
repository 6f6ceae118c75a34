"""A delivery day from the Transparency Platform: where each reply belongs, and which gaps the day can bear."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date

from dasec_pipeline.formats.fetching.derived_series import by_quarter, derived_series, sent_from
from dasec_pipeline.formats.fetching.downloads import KINDS, Download, FetchNote, Obsolete, is_given, rows_in
from dasec_pipeline.formats.fetching.platform_series import NO_DATA, Series, ask, has_offset, series_to_ask, zone_codes
from dasec_pipeline.formats.fetching.web_client import WebClient
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import InputRows
from dasec_pipeline.market.topology import Border, Topology

_NAMED = 8  # series in one message
_WITHOUT = {
    "exchanges": "no data, so these are calculated and have no official value",
    "capacities": "no data, but the exchanges are given",
    "prices": "no data, but no rule uses them",
}


def from_platform(
    client: WebClient, topology: Topology, day: date, kinds: Collection[str]
) -> Iterator[Download | Fault]:
    """Yields nothing until all of the day has come, so an outage leaves no part of a day."""
    dated, names = topology.on(day), Names(topology)
    replies = {series: ask(client, series, day) for series in series_to_ask(dated, kinds)}
    saved = {series: reply for series, reply in replies.items() if isinstance(reply, Download)}
    rows = rows_in((reply for series, reply in saved.items() if series.kind != "prices"), names, day)
    derived = list(derived_series(dated, rows, day)) if {"exchanges", "net-positions"} <= set(kinds) else []
    filled = {note.element for note in derived if isinstance(note, FetchNote) and note.element}

    for zone in dated.zones:
        if not zone.eic and not zone.virtual:
            yield Fault(
                element=zone.name, message="the zone has no `eic` in the topology, so nothing can be asked for it"
            )
    for border in dated.borders:
        if "exchanges" in kinds and has_offset(border, zone_codes(dated)):
            message = (
                "the platform's series is some 250 MW off the coupling's, so it is not fetched; JAO has the true one"
            )
            yield FetchNote(element=border.name, code="series_not_fetched", message=message)
    yield from derived
    one_sided = [border for border in dated.borders if is_given(border) and _is_one_sided(border, rows, day)]
    for border in one_sided:
        message = "0 MW one way and no value the other way would read as no exchange, so neither is put in the inbox"
        yield Fault(element=f"{day} exchanges {border.name}", message=message)
    for series, download in saved.items():
        if series.kind == "exchanges":  # kept apart, lest they fix the borders that are to be calculated
            yield replace(download, official=True)
        if series.kind != "exchanges" or not any(border in one_sided for border in series.borders):
            yield from _for_the_inbox(series, download, rows, day)

    given = {b.name for b in dated.borders if is_given(b)} & {*rows.given_exchanges["border"], *filled}
    gaps: dict[tuple[str, bool], list[tuple[str, str]]] = defaultdict(list)
    for series, reason in replies.items():
        if isinstance(reason, str) and not _is_derived(series, filled):
            # Whoever asks for some kinds alone wants each of their series.
            whole = set(KINDS) <= set(kinds) and reason.startswith(NO_DATA)
            gaps[series.kind, whole and not _is_needed(series, dated, given)].append((series.label, reason))
    for (kind, bearable), missing in gaps.items():
        more = f" and {len(missing) - _NAMED} more" if len(missing) > _NAMED else ""
        element = f"{kind} {', '.join(label for label, _ in missing[:_NAMED])}{more}"
        if bearable:
            concerned = tuple(label for label, _ in missing)
            yield FetchNote(element=element, elements=concerned, code="series_without_data", message=_WITHOUT[kind])
        else:
            yield Fault(element=f"{day} {element}", message=missing[0][1])


def _is_one_sided(border: Border, rows: InputRows, day: date) -> bool:
    one, other = (sent_from(zone, border, rows, day) for zone in (border.from_zone, border.to_zone))
    return bool(((one.isna() != other.isna()) & (one.fillna(other) == 0)).any())


def _for_the_inbox(series: Series, download: Download, rows: InputRows, day: date) -> Iterator[Download | FetchNote]:
    if series.kind == "exchanges" and not any(map(is_given, series.borders)):
        yield Obsolete.of(download.file)
    elif series.kind == "capacities" and any(_contradicts(series.zones[0], b, rows, day) for b in series.borders):
        message = "set aside: the platform's forecast has gaps or is below the given exchange, which needs no capacity"
        yield FetchNote(
            element=f"capacities {series.label}", elements=(series.label,), code="capacity_set_aside", message=message
        )
        yield Obsolete.of(download.file)
    else:
        yield download


def _contradicts(sender: str, border: Border, rows: InputRows, day: date) -> bool:
    (receiver,) = {border.from_zone, border.to_zone} - {sender}
    flow = sent_from(sender, border, rows, day) - sent_from(receiver, border, rows, day)
    own = rows.capacities[(rows.capacities["border"] == border.name) & (rows.capacities["from_zone"] == sender)]
    return is_given(border) and bool(flow.notna().all()) and not (flow <= by_quarter(own, "capacity_mw", day)).all()


def _is_derived(series: Series, filled: set[str]) -> bool:
    if series.kind == "net-positions":
        return series.label in filled
    return series.kind == "exchanges" and all(border.name in filled for border in series.borders)


def _is_needed(series: Series, dated: Topology, given: set[str]) -> bool:
    """`given` names the borders whose exchange is in the inbox, in at least one direction."""
    if series.kind == "exchanges":
        return any(
            b.name in given or (is_given(b) and b.approach != "cntc") or b.require_given_exchange
            for b in series.borders
        )
    if series.kind == "capacities":
        return any(border.name not in given for border in series.borders)
    if series.kind == "prices":
        ruled = [b for b in dated.borders if b.name not in given and (b.approach == "cntc" or b.intuitive)]
        return any(hub.ccp for hub in dated.hubs) or any(series.label in (b.from_zone, b.to_zone) for b in ruled)
    return True
