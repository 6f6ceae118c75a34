"""What becomes of a guessed file: it stops no day, yields to certain files, and is used only with a caution."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import pandas as pd

from dasec_pipeline.formats.parsing.file_contents import GUESS_FAULTY, GUESS_UNUSED, LOST, Reading, Remark, days_of
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.rules import RULES_FILE
from dasec_pipeline.formats.parsing.wording import OF_A_DIRECTION, in_prose
from dasec_pipeline.formats.tables.headings import subject
from dasec_pipeline.market.clock import RESOLUTIONS, day_start, mtu_starts
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.tables import CAPACITIES, GIVEN_EXCHANGES, INPUT_TABLES, NET_POSITIONS, PRICES, Table
from dasec_pipeline.market.topology import Border

_CONFIRM = "confirm it with `dasec inspect FILE --accept`"
_SUPPLIED = "left out: it is only a guess, and a certain file supplies the same series or makes it needless"
_SURPLUS = f"the certain files do without this series; to use it, {_CONFIRM}"
_ELEMENT = {NET_POSITIONS: "name", PRICES: "zone", **dict.fromkeys(OF_A_DIRECTION, "border")}
Frames = dict[Table, pd.DataFrame]
Elements = dict[Table, set[str]]


def concluded(reading: Reading, names: Names) -> Reading:
    """Gives each finding the topology's names, and takes from a guess the power to stop a day."""
    if not reading.identity.certain:
        parts, reading.parts = reading.parts, []
        for table, frame in parts:
            if not (known := _in_topology(table, frame, names)).all():
                report = reading.leave_out if table is PRICES else reading.refuse  # as the input checks would
                report("it names what the topology lacks", days_of(frame["mtu_start"][~known]))
            reading.parts += [(table, frame[known])] if known.any() else []
        reading.remarks = [_harmless(remark, reading.identity.directed) for remark in reading.remarks]
    elements = {text: _elements(text, names) for text in {remark.fault.element for remark in reading.remarks} if text}
    reading.remarks = [
        replace(each, fault=replace(each.fault, elements=elements.get(each.fault.element, ())))
        for each in reading.remarks
    ]
    return reading


def _in_topology(table: Table, frame: pd.DataFrame, names: Names) -> pd.Series:
    key = _ELEMENT[table]
    return frame[key].isin([text for text in frame[key].unique() if names.find(key.replace("name", "hub"), text)])


def _harmless(remark: Remark, directed: bool) -> Remark:
    fault = remark.fault
    if remark.blocking:
        fault = replace(fault, message=f"left out: {fault.message}", code=GUESS_FAULTY, caution=directed)
    return replace(remark, fault=replace(fault, caution=fault.caution and remark.days is not None), blocking=False)


def _elements(text: str, names: Names) -> tuple[str, ...]:
    ends = subject(text, names)
    if border := names.find("border", text):
        return (border,)
    if len(ends) == 2:
        return tuple({b.name: 0 for pair in names.directions(*ends) for b in names.borders_between(*pair)})
    return (node[1],) if ends and (node := names.node(ends[0])) else ()


def is_guessed(reading: Reading) -> bool:
    """As opposed to a file that is certain, or that gives nothing anyway."""
    return bool(reading.parts) and not reading.identity.certain


def strictly(reading: Reading) -> Reading:
    """The reading under `strict = true`."""
    if reading.identity.certain:
        return reading
    if not reading.parts:
        return replace(reading, remarks=[replace(r, fault=replace(r.fault, caution=False)) for r in reading.remarks])
    left_out = Reading(reading.file, reading.format, identity=reading.identity)
    reason = f"left out: {RULES_FILE} is strict, and {reading.identity.basis}; to use it, {_CONFIRM}"
    left_out.warn(reason, reading.days, code=GUESS_UNUSED)
    return left_out


def assumption(reading: Reading, tables: Sequence[Table], elements: Sequence[str] = ()) -> Fault:
    held = in_prose([table for table in INPUT_TABLES if table in tables], " and ")
    message = f"it was assumed to hold the day-ahead coupling's {held}, but {reading.identity.basis}"
    remedy = f"{_CONFIRM}, or remove the file"
    return Fault(
        file=reading.file,
        message=f"{message}; {remedy}",
        caution=True,
        code="guess_used",
        elements=tuple(sorted({*elements})),
    )


def weighed(
    guesses: Sequence[Reading], frames: Frames, warnings: set[Fault], day: date, borders: Sequence[Border]
) -> tuple[Frames, set[Fault]]:
    """The day's rows without the guessed series that are not used, and its warnings with what was decided."""
    by_file = {reading.file: reading for reading in guesses}
    faulty = {warning.file for warning in warnings if warning.code == GUESS_FAULTY}
    stated = {
        table: set(frame[_ELEMENT[table]][~frame["file"].isin(by_file) & (frame["mtu_start"] >= day_start(day))])
        for table, frame in frames.items()
    }
    # Official exchanges come with no net positions, and then no day is there to protect.
    whole_day = bool(stated[NET_POSITIONS])
    borders = [border for border in borders if whole_day and border.valid_on(day)]
    needless, missed = _needless(borders, stated), _missed(borders, stated)
    verdicts: dict[tuple[str, str], list[tuple[Table, str]]] = defaultdict(list)  # series, by file and flaw if any
    kept, superseded, needed = dict(frames), set(), set()
    for table, frame in frames.items():
        if not (guessed := frame["file"].isin(by_file)).any():
            continue
        today, elements = frame["mtu_start"] >= day_start(day), frame[_ELEMENT[table]]
        supplied = _supplied(table, frame, ~guessed, today) | elements.isin(needless.get(table, ()))
        superseded |= set(frame["file"][guessed & today & supplied])
        needed |= set(frame["file"][guessed & today & ~supplied])
        wanted, sound = guessed & ~supplied & ~frame["file"].isin(faulty), []
        for name in elements[wanted & today].unique():
            rows = frame[(wanted | ~guessed) & today & (elements == name)]
            files = set(rows["file"]) & by_file.keys()
            surplus = table in OF_A_DIRECTION and borders and stated[table] and name not in missed[table]
            flaw = _SURPLUS if surplus else next(_flaws(table, rows, files, day if whole_day else None), "")
            sound += [] if flaw else [name]
            for file in files:
                verdicts[file, flaw].append((table, name))
        kept[table] = frame[~guessed | (wanted & elements.isin(sound))].reset_index(drop=True)
    found = {Fault(file=file, message=_SUPPLIED, code=GUESS_UNUSED) for file in superseded}
    found |= {_finding(by_file[file], flaw, *zip(*series, strict=True)) for (file, flaw), series in verdicts.items()}

    def matters(warning: Fault) -> bool:
        """A doubt matters if the file is used, and a loss unless certain files make up for it."""
        if warning.file not in by_file or (warning.file, "") in verdicts:
            return True
        lost = warning.code in (LOST, GUESS_FAULTY) and by_file[warning.file].identity.directed
        return lost and warning.file not in superseded - needed

    return kept, found | {warning if matters(warning) else replace(warning, caution=False) for warning in warnings}


def _finding(reading: Reading, flaw: str, tables: Sequence[Table], elements: Sequence[str]) -> Fault:
    """One for all of a file's series that are used, or that have one flaw."""
    used = assumption(reading, tables, elements)
    if not flaw:
        return used
    message = f"left out: it is only a guess, and for {', '.join(used.elements)}, {flaw}"
    return replace(used, message=message, code=GUESS_FAULTY, caution=any(each in OF_A_DIRECTION for each in tables))


def _needless(borders: Sequence[Border], stated: Elements) -> Elements:
    """What could change no exchange: one that the topology does not take, and the capacity of one that is given."""
    taken = {border.name for border in borders if border.use_given_exchange}
    return {CAPACITIES: taken & stated[GIVEN_EXCHANGES], GIVEN_EXCHANGES: {border.name for border in borders} - taken}


def _missed(borders: Sequence[Border], stated: Elements) -> Elements:
    """What a day is refused or cautioned for lacking. A guess adds no more than this to a table of certain files."""
    cntc = {border.name for border in borders if border.approach == "cntc"}
    cables = {b.name for b in borders if b.require_given_exchange or b.loss or (b.hvdc and b.name not in cntc)}
    return {CAPACITIES: cntc, GIVEN_EXCHANGES: cables | (cntc - stated[CAPACITIES])}


def _supplied(table: Table, frame: pd.DataFrame, certain: pd.Series, today: pd.Series) -> pd.Series:
    """Whether a certain file has each row's series. The hour before the day, for ramps, is judged apart."""
    stated = certain & frame[table.values[0].name].notna()
    return stated.groupby([today, *(frame[key] for key in table.key_names[1:])], dropna=False).transform("any")


def _flaws(table: Table, rows: pd.DataFrame, guesses: set[str], day: date | None) -> Iterator[str]:
    """What could stop the day, in one element's rows. `day` is given if certain files have that day."""
    value = table.values[0].name
    stated = rows.dropna(subset=value)
    if stated.groupby(table.key_names)[value].nunique().gt(1).any():
        yield "this series has two values for one MTU"
    times = set(stated["mtu_start"][stated["file"].isin(guesses)])
    if day and not any(times == set(mtu_starts(day, minutes)) for minutes in RESOLUTIONS):
        yield "this series does not fill the day's MTUs"
    if day and table is NET_POSITIONS and (stated["level"][stated["file"].isin(guesses)] == "flow_based").any():
        yield _SURPLUS
    if table is GIVEN_EXCHANGES and (stated[value] < 0).any():
        yield "this exchange is negative"
    if table is GIVEN_EXCHANGES and stated[stated[value] > 0].groupby("mtu_start")["from_zone"].nunique().gt(1).any():
        yield "this exchange runs both ways at once, as no scheduled one does"
