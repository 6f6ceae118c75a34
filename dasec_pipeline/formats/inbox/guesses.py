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

_CONFIRM = "confirm it with `dasec inspect FILE --accept`"
_SUPPLIED = "left out: it is only a guess, and a certain file supplies the same series"
_SURPLUS = f"the certain files do without this series; to use it, {_CONFIRM}"
_ELEMENT = {NET_POSITIONS: "name", PRICES: "zone", **dict.fromkeys(OF_A_DIRECTION, "border")}
Frames = dict[Table, pd.DataFrame]


def concluded(reading: Reading, names: Names) -> Reading:
    """Gives each finding the topology's names, and takes from a guess the power to stop a day."""
    if not reading.identity.certain:
        parts, reading.parts = reading.parts, []
        for table, frame in parts:
            if not (known := _in_topology(table, frame, names)).all():
                reading.refuse("it names what the topology lacks", days_of(frame["mtu_start"][~known]))
            reading.parts += [(table, frame[known])] if known.any() else []
        reading.surplus = frozenset(_surplus(names))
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


def _surplus(names: Names) -> Iterator[tuple[Table, str]]:
    for border in names.topology.borders:
        if border.approach != "cntc":
            yield CAPACITIES, border.name
        if not (border.hvdc or border.require_given_exchange):
            yield GIVEN_EXCHANGES, border.name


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


def weighed(guesses: Sequence[Reading], frames: Frames, warnings: set[Fault], day: date) -> tuple[Frames, set[Fault]]:
    """The day's rows without the guessed series that are not used, and its warnings with what was decided."""
    by_file = {reading.file: reading for reading in guesses}
    faulty = {warning.file for warning in warnings if warning.code == GUESS_FAULTY}
    whole_day = not frames[NET_POSITIONS]["file"].isin(by_file).all()
    used: dict[str, list[tuple[Table, str]]] = defaultdict(list)
    kept, found, superseded, needed = dict(frames), set(), set(), set()
    for table, frame in frames.items():
        if not (guessed := frame["file"].isin(by_file)).any():
            continue
        today, elements = frame["mtu_start"] >= day_start(day), frame[_ELEMENT[table]]
        supplied = _supplied(table, frame, ~guessed, today)
        superseded |= set(frame["file"][guessed & today & supplied])
        needed |= set(frame["file"][guessed & today & ~supplied])
        complete = whole_day and bool((today & ~guessed).any())
        wanted, sound = guessed & ~supplied & ~frame["file"].isin(faulty), []
        for name in elements[wanted & today].unique():
            rows = frame[(wanted | ~guessed) & today & (elements == name)]
            files = set(rows["file"]) & by_file.keys()
            surplus = complete and (table, name) in by_file[min(files)].surplus
            if flaw := next(_flaws(table, rows, files, day if whole_day else None), _SURPLUS * surplus):
                message, lost = f"left out: it is only a guess, and {flaw}", table in OF_A_DIRECTION
                found |= {Fault(file=f, element=name, message=message, code=GUESS_FAULTY, caution=lost) for f in files}
            else:
                sound.append(name)
                for file in files:
                    used[file].append((table, name))
        kept[table] = frame[~guessed | (wanted & elements.isin(sound))].reset_index(drop=True)
    found |= {Fault(file=file, message=_SUPPLIED, code=GUESS_UNUSED) for file in superseded}
    found |= {assumption(by_file[file], *zip(*series, strict=True)) for file, series in used.items()}

    def matters(warning: Fault) -> bool:
        """A doubt matters if the file is used, and a loss unless certain files make up for it."""
        if warning.file not in by_file or warning.file in used:
            return True
        lost = warning.code in (LOST, GUESS_FAULTY) and by_file[warning.file].identity.directed
        return lost and warning.file not in superseded - needed

    return kept, found | {warning if matters(warning) else replace(warning, caution=False) for warning in warnings}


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
