"""The pages of JAO's Core tool, `netPos` and `scheduledExchanges`, as replies or as frames saved from jao-py.

A virtual hub states what enters a Core zone over one border, measured at the Core end. So on a lossy cable, a flow
into Core is what is received, and a flow out of it is what is sent.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from dasec_pipeline.formats.jao.columns import (
    ALEGRO,
    CORE_BORDERS,
    CORE_ZONES,
    codes_of,
    direction,
    has_virtual_hub,
    virtual_hub_ends,
)
from dasec_pipeline.formats.parsing.collector import UNKNOWN_ZONE, Collector, Direction
from dasec_pipeline.formats.parsing.file_contents import Reading, day_numbers, days_of, numbered_day
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.numbers import is_number
from dasec_pipeline.formats.parsing.units import UNIT, other_unit
from dasec_pipeline.formats.parsing.wording import other_subject, quantities
from dasec_pipeline.formats.tables.grids import CellGrid, cell_text
from dasec_pipeline.formats.tables.headings import heading_key
from dasec_pipeline.formats.tables.table_values import read_table
from dasec_pipeline.formats.tables.times.time_columns import holds_times, may_hold_times, with_one_time_column
from dasec_pipeline.formats.tables.times.time_headings import INDEX
from dasec_pipeline.formats.tables.times.timed_rows import TimedRows
from dasec_pipeline.market.clock import day_start
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, INPUT_TABLES, NET_POSITIONS, PRICES

TIME = "dateTimeUtc"
_OTHER_PAGE = "of JAO's data only netPos and scheduledExchanges are read, and it is neither"
_HYBRID_COUPLING_FROM = date(2026, 6, 11)
_PREFIXED = re.compile(r"HUB_([A-Z]+|DE_LU)|BORDER_(\w+_\w+)")
Columns = dict[str, np.ndarray]


def _column_name(heading: object) -> str:
    return "_".join(UNIT.sub("", cell_text(heading)).strip(" ()[]_").upper().split())


def is_jao_header(header: Sequence[object]) -> bool:
    headings = list(map(_column_name, header))
    named = (found[1] or found[2] for heading in headings if (found := _PREFIXED.fullmatch(heading)))
    if any(CORE_ZONES.union(ALEGRO).intersection(codes_of(name)) for name in named):
        return True
    # jao-py drops the prefix of the hubs.
    return "BE" in headings and any(heading in ALEGRO or has_virtual_hub(heading) for heading in headings)


def read_jao_table(reading: Reading, whole: CellGrid, names: Names, reply: bool = False) -> None:
    clues = reading.clues
    if reply:  # its other times are those of its making
        kept = [at for at, text in enumerate(whole.header) if text == TIME or not holds_times(text, whole.columns[at])]
        whole = replace(whole, header=[whole.header[at] for at in kept], columns=[whole.columns[at] for at in kept])
    grid, time_at = with_one_time_column(clues, whole, 0)
    header = {at: _column_name(heading) for at, heading in enumerate(grid.header) if at != time_at}
    borders = {at: h.replace("BORDER_", "border_") for at, h in header.items() if h.startswith("BORDER_")}
    hubs = {at: h.removeprefix("HUB_") for at, h in header.items() if h.startswith("HUB_")}
    if unprefixed := not (borders or hubs or reply):
        hubs = {at: h for at, h in header.items() if names.find("zone", h) or virtual_hub_ends(h) or h in CORE_ZONES}
    said, balanced = clues.quantity(INPUT_TABLES)[0], _sum_to_zero(grid, time_at, hubs)
    timed = may_hold_times(grid.header[time_at], grid.columns[time_at])
    if clues.other or not timed or (unprefixed and not balanced and said is not NET_POSITIONS):
        read_table(reading, whole, names)
        return
    reading.format = f"JAO {'netPos' if hubs else 'scheduledExchanges' if borders else 'page'}"
    # A page of constraints has the hubs' columns too, for their factors, beside figures of its own.
    others = [at for at, h in header.items() if at not in hubs and h != "ID" and not INDEX.fullmatch(heading_key(h))]
    figures = any(is_number(cell) for at in others for cell in grid.columns[at].values[:1])
    unlike = figures or said is PRICES or other_subject(clues.own_names[0])
    if not (borders or (hubs and (balanced or said is NET_POSITIONS or not unlike))):
        reading.leave_out(_OTHER_PAGE, TimedRows.days_in(grid, time_at) or None)
        return
    # A few such columns may be anyone's.
    whole_page = TIME.lower() in map(heading_key, whole.header) or len(borders) > len(CORE_BORDERS)
    known = "it has the columns and values of JAO's page" if (borders and whole_page) or balanced else ""
    doubt = "" if borders or known or said is NET_POSITIONS else "its hubs do not sum to zero, as net positions do"
    reading.identity = replace(clues.identify(names, layout=known, doubt=doubt), directed=bool(borders))
    rows = TimedRows(reading, grid, time_at, optional=bool(borders))
    if unit := next(filter(None, (other_unit(text, NET_POSITIONS) for text in (*grid.header, *grid.titles))), ""):
        reading.refuse(unit, rows.days)
        return
    if hubs:
        _read_net_positions(rows, dict(zip(hubs.values(), rows.numbers(hubs), strict=True)), names)
    if borders:
        _read_exchanges(rows, dict(zip(borders.values(), rows.numbers(borders), strict=True)), names)


def _sum_to_zero(grid: CellGrid, time_at: int, hubs: dict[int, str]) -> bool:
    """In most rows, and with values that are too large to be factors."""
    values = np.nan_to_num(TimedRows(Reading(""), grid, time_at).numbers(hubs) if hubs else [[0.0]])
    values = values[:, abs(values).max(axis=0) > 1]
    return bool(values.size and np.median(abs(values.sum(axis=0)) / abs(values).sum(axis=0)) <= 0.01)


def _read_net_positions(rows: TimedRows, hubs: Columns, names: Names) -> None:
    zones = {hub: zone for hub in hubs if (zone := names.find("zone", hub))}
    totals = {zone: hubs[hub] for hub, zone in zones.items()}
    entering: dict[Direction, np.ndarray] = {}
    collector = Collector(rows.reading, names, received=entering)
    for hub in (hub for hub in hubs if hub not in zones):
        codes, values = virtual_hub_ends(hub) or ("", ""), hubs[hub]
        host, behind = (names.find("zone", code) or "" for code in codes)
        if host not in totals:
            collector.leave_out(UNKNOWN_ZONE, rows.series(values), f"hub_{hub}")
            continue
        # A zone's figure covers the hub's border. Ours covers the topology's flow-based borders, and no others.
        if hub in ALEGRO and ALEGRO.keys() & zones.keys():  # the topology has the cable's other end as a zone
            behind = ""
        counted = _is_flow_based(rows, names, host, behind) | (hub in ALEGRO and bool(behind))
        if (added := ~counted & (np.nan_to_num(values) != 0)).any():
            totals[host] = np.where(added, np.round(totals[host] + values, 9), totals[host])
            note = f"the virtual hub {hub} was added to its net position"
            rows.reading.warn(note, days_of(rows.seconds[added]), host, code="virtual_hub_added")
        if names.directions(behind, host) and (host, behind) not in entering:
            entering[behind, host] = values
    for (behind, host), values in entering.items():
        stated = (_in_use(rows, values) | {host, behind}.issubset(totals)) & rows.on_days_with(~np.isnan(values))
        for ends, flow in (((behind, host), values), ((host, behind), -values)):
            collector.add_direction(GIVEN_EXCHANGES, rows.column(np.maximum(flow, 0) + 0.0, stated), *ends)
    level = "zone" if names.one_flow_based_region else "flow_based"
    for zone, values in totals.items():
        collector.add(NET_POSITIONS, rows.column(values), level=level, name=zone)
    rows.reading.implied_exchanges = True
    collector.close()


def _is_flow_based(rows: TimedRows, names: Names, one: str, other: str) -> np.ndarray:
    """For each row, whether a flow-based border joins the zones on its day."""
    numbers, places = np.unique(day_numbers(rows.seconds), return_inverse=True)
    borders = (names.borders_between(one, other, numbered_day(number)) for number in numbers)
    return np.array([any(border.approach == "flow_based" for border in each) for each in borders], dtype=bool)[places]


def _in_use(rows: TimedRows, *flows: np.ndarray) -> np.ndarray:
    """Before a border's hub goes live, its columns may hold zeros, which must not close the border."""
    hybrid = rows.seconds >= day_start(_HYBRID_COUPLING_FROM).timestamp()
    return hybrid | rows.on_days_with(np.any(np.nan_to_num(flows) != 0, axis=0))


def _read_exchanges(rows: TimedRows, columns: Columns, names: Names) -> None:
    reading = rows.reading
    filled = {codes_of(key): values for key, values in columns.items() if not np.isnan(values).all()}
    said = quantities(reading.clues.label)
    if seeming := _other_page(filled, named_exchanges=said == [GIVEN_EXCHANGES]):
        reading.format = "JAO page"
        # A page that says it holds the day's exchanges or capacities was meant as an input.
        reason = f"it is not JAO's page of scheduled exchanges: {seeming}"
        reading.leave_out(reason, rows.days, caution=said == [GIVEN_EXCHANGES])
        return
    if said == [CAPACITIES]:
        reading.leave_out("by its name, it is JAO's page of capacities and not that of exchanges", rows.days)
        return
    if said != [GIVEN_EXCHANGES] and not any(codes[::-1] in filled for codes in filled):
        doubt = "it has no border in both directions, so nothing confirms that it holds exchanges"
        reading.identity = reading.clues.identify(names, [GIVEN_EXCHANGES], doubt=doubt)
    directions = {key: direction(key, names) for key in columns}
    at_hubs = {ends: key for key, ends in directions.items() if ends and has_virtual_hub(key)}
    into_core = {ends for ends, key in at_hubs.items() if codes_of(key)[-1] in CORE_ZONES}
    by_hub, plain = Collector(reading, names, received=into_core), Collector(reading, names)
    live = {
        ends: _in_use(rows, *(columns[at_hubs[way]] for way in (ends, ends[::-1]) if way in at_hubs))
        & rows.on_days_with(~np.isnan(columns[key]))
        for ends, key in at_hubs.items()
    }
    for key, values in columns.items():
        # Columns come and go: one that is null all day is not a series with gaps.
        supplied = rows.on_days_with(~np.isnan(values))
        if not (ends := directions[key]):
            plain.leave_out(UNKNOWN_ZONE, rows.series(values), key)
        elif has_virtual_hub(key):
            by_hub.add_direction(GIVEN_EXCHANGES, rows.column(values, live[ends]), *ends)
        else:
            plain.leave_out("it is null all day", rows.series(values)[~supplied], key)
            replaced = live.get(ends, np.zeros_like(supplied)) & ~rows.on_days_with(np.nan_to_num(values) != 0)
            plain.add_direction(GIVEN_EXCHANGES, rows.column(values, supplied & ~replaced), *ends)
    by_hub.close()
    plain.close()


def _other_page(columns: dict[tuple[str, ...], np.ndarray], named_exchanges: bool) -> str:
    """What speaks against these being exchanges. No reply names its page, and many pages have the same columns."""
    inside = {frozenset(codes) for codes in columns if len(codes) == 2 and CORE_ZONES.issuperset(codes)}
    flows = pd.DataFrame({">".join(codes): values for codes, values in columns.items()}).fillna(0)
    if unreal := sorted("-".join(sorted(pair)) for pair in inside - CORE_BORDERS):
        return f"{unreal[0]} is no border, so it seems to be maxExchanges"
    if negative := list(flows.columns[(flows < 0).any()]):
        return f"{negative[0]} is negative, so it seems to hold price spreads or net flows"
    for way in flows:
        if (back := ">".join(str(way).split(">")[::-1])) in flows and ((flows[way] > 0) & (flows[back] > 0)).any():
            return f"{way} runs both ways at once, so it seems to hold capacities"
    if not inside and not named_exchanges:
        return "it has no border inside Core, so it seems to hold capacities or to be of another region"
    active = {frozenset(str(way).split(">")) for way in flows.columns[(flows > 0).any()]}
    if len(inside) > len(CORE_BORDERS) / 2 and len(inside & active) < len(inside) / 3:
        return "most of Core's borders carry nothing, so it seems to hold long-term nominations"
    return ""
