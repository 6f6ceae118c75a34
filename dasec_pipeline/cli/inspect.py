"""`dasec inspect`."""

import glob
import os
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby
from pathlib import Path

import click
import pandas as pd
import tomlkit

from dasec_pipeline.cli.options import TOPOLOGY
from dasec_pipeline.formats.inbox.folder import InputFolder
from dasec_pipeline.formats.inbox.guesses import assumption, is_guessed
from dasec_pipeline.formats.parsing.encoding import as_utf8
from dasec_pipeline.formats.parsing.file_contents import Reading, Remark, days_of
from dasec_pipeline.formats.parsing.names import Names
from dasec_pipeline.formats.parsing.rules import RULES_FILE, parse_rules
from dasec_pipeline.formats.topology_file import read_topology
from dasec_pipeline.market.clock import STAMP_FORMAT
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.tables import GIVEN_EXCHANGES, INPUT_TABLES, NET_POSITIONS, PRICES, Table
from dasec_pipeline.storage.files import write_whole
from dasec_pipeline.storage.home import Home

_DATE = re.compile(r"(?<!\d)20\d\d[-_./]?[01]\d[-_./]?[0-3]\d(?:\d{4})?(?!\d)")
_ROW_COLUMNS = ["table", "mtu_start", "name", "from_zone", "to_zone", "value"]


@click.command()
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--home",
    type=click.Path(file_okay=False, path_type=Path),
    envvar="DASEC_HOME",
    show_envvar=True,
    help="The home whose topology names the zones, and whose input rules apply.",
)
@click.option(
    "--topology",
    "topology_file",
    type=TOPOLOGY,
    help="A topology file, or the name of a shipped one.  [default: the home's, or else sdac]",
)
@click.option(
    "--rows", is_flag=True, help="Print only the values that were read, as CSV. Remarks go to standard error."
)
@click.option(
    "--accept", is_flag=True, help="Confirm what was guessed, by adding a rule to the home's input_rules.toml."
)
def command(
    file: Path, home: Path | None, topology_file: Path | None, rows: bool = False, accept: bool = False
) -> None:
    """Show what is recognised in FILE, or in a folder: tables, days, elements, and what is left out and why.

    Exits with 3 if a part that cannot be read would stop a day, or if it holds nothing that can be used.
    """
    if accept and not (home and home.is_dir()):
        raise click.UsageError("--accept needs the home whose rules it adds to; give --home, or set DASEC_HOME")
    if not topology_file and home and Home(home).topology_file.exists():
        topology_file = Home(home).topology_file
    topology, file = read_topology(topology_file or "sdac"), Path(os.path.abspath(file))  # noqa: PTH100 - keeps links
    # A file is judged by its whole path below the home's inbox or official folder, as a run judges it.
    tops = [Path(os.path.abspath(top)) for top in (Home(home).inbox, Home(home).official)] if home else []  # noqa: PTH100
    within = next((top for top in tops if file.is_relative_to(top)), None)
    if accept and home:
        folder = InputFolder(file, topology, rules=home / RULES_FILE, within=within, lenient=True)
        _accept([reading for reading in folder.readings if is_guessed(reading)], home / RULES_FILE, within)
    readings = InputFolder(file, topology, rules=home and home / RULES_FILE, within=within).readings
    names = Names(topology)
    for reading in filter(is_guessed, readings):
        reading.remarks.append(
            Remark(assumption(reading, [table for table, _ in reading.parts]), frozenset(reading.days), False)
        )
    if rows:
        _print_rows(readings)
    else:
        click.echo(f"Topology: {topology_file or 'the shipped sdac'}")
        for reading in readings:
            click.echo(f"\n{reading.file}: {reading.format or 'not recognised'}")
            for line in _lines(reading, names):
                click.echo(line)
    faults = [remark.fault for reading in readings for remark in reading.remarks if remark.blocking]
    if not faults and not any(reading.parts for reading in readings):
        faults = [remark.fault for reading in readings for remark in reading.remarks]
        faults.append(Fault(file=file.name, message="it holds nothing that can be used"))
    if faults:
        raise Refusal(faults)


def _accept(guesses: list[Reading], rules_file: Path, within: Path | None) -> None:
    """A date in the path becomes a pattern, so that the rule also claims the other days' files."""
    if not guesses:
        click.echo("Nothing that can be read was guessed, so no rule was added.", err=True)
        return
    content = rules_file.read_bytes() if rules_file.exists() else b""
    try:
        parse_rules(content)
    except ValueError as error:
        raise Refusal([Fault(file=RULES_FILE, message=f"the rules cannot be read: {error}")]) from error
    added: dict[str, dict[str, str]] = {}
    for reading in guesses:
        path = glob.escape(f"{within.name}/{reading.file}" if within else reading.file)
        path = _DATE.sub(lambda found: re.sub(r"\d", "?", found[0]), path)
        table, *others = {table.name for table, _ in reading.parts}
        rule = {"path": path} | ({} if others else {"quantity": table})
        added[path] = rule if added.get(path, rule) == rule else {"path": path}
    document = tomlkit.parse(as_utf8(content, ()).decode())
    document.setdefault("files", tomlkit.aot()).extend(added.values())
    write_whole(rules_file, tomlkit.dumps(document).encode())
    click.echo(f"Added to {rules_file}:\n\n{tomlkit.dumps({'files': list(added.values())})}", err=True)


def _print_rows(readings: list[Reading]) -> None:
    """Each value as its file states it, so the receiving end's where a source gives that."""
    click.echo(",".join(_ROW_COLUMNS))
    for table in sorted(INPUT_TABLES, key=lambda table: table.name):
        frames = [frame for reading in readings for held, frame in reading.parts if held is table]
        if not frames:
            continue
        frame = pd.concat(frames, ignore_index=True).rename(columns={"zone": "name", "border": "name"})
        value = frame[table.values[0].name]
        frame = frame.assign(table=table.name, value=frame["stated"].fillna(value) if "stated" in frame else value)
        frame = frame.reindex(columns=_ROW_COLUMNS).dropna(subset="value")
        frame = frame.astype(dict.fromkeys(("name", "from_zone", "to_zone"), "str")).sort_values(_ROW_COLUMNS[1:-1])
        codes, seconds = pd.factorize(frame["mtu_start"])
        frame["mtu_start"] = pd.DatetimeIndex(pd.to_datetime(seconds, unit="s")).strftime(STAMP_FORMAT)[codes]
        click.echo(frame.to_csv(index=False, header=False, lineterminator="\n"), nl=False)
    if any(reading.parts for reading in readings):  # or else the refusal gives them
        for fault in sorted({each.fault for reading in readings for each in reading.remarks if not each.blocking}):
            click.echo(f"{'Caution' if fault.caution else 'Remark'}: {fault}", err=True)


def _lines(reading: Reading, names: Names) -> Iterator[str]:
    if reading.parts or any(remark.blocking for remark in reading.remarks):
        yield f"  {'certain' if reading.identity.certain else 'guessed'}: {reading.identity.basis}"
        yield from (f"    {line}" for line in reading.identity.evidence)
    if reading.document:
        yield f"  document {reading.document[1]}, revision {reading.revision}"
    for table, frame in reading.parts:
        stated = sorted(set(frame["minutes"].unique()) - {0})
        resolution = f", {' and '.join(map(str, stated))} minutes" if stated else ""
        empty = frame[table.values[0].name].isna().sum()
        rows = f"{len(frame):,} rows" + (f" ({empty:,} with no value)" if empty else "")
        yield f"  {table.name.replace('_', ' ')}: {rows}{resolution}, {_ranges(days_of(frame['mtu_start']))}"
        for heading, elements in _elements(table, frame, names).items():
            yield _listed(f"{heading}: ", elements)
    grouped = defaultdict(list)
    for remark in reading.remarks:
        grouped["stops" if remark.blocking else remark.fault.message].append(remark)
    for message, remarks in grouped.items():
        days = _ranges(day for remark in remarks for day in remark.days or ())
        if remarks[0].blocking:
            everything = any(remark.days is None for remark in remarks)
            yield f"  faults, listed below, stop {'every day' if everything else days}"
            continue
        yield f"  {'caution: ' * remarks[0].fault.caution}{message}" + (f" [{days}]" if days else "")
        if concerned := sorted({remark.fault.element for remark in remarks} - {""}):
            yield _listed("", concerned)


def _elements(table: Table, frame: pd.DataFrame, names: Names) -> dict[str, list[str]]:
    unused = {border.name for border in names.topology.borders if not border.use_given_exchange}
    elements = defaultdict(list)
    for key in sorted(frame[table.key_names[1:]].drop_duplicates().itertuples(index=False, name=None)):
        if table is NET_POSITIONS:
            kind, name = key
        else:
            kind, name = "zone" if table is PRICES else "border", key[0]
        heading = kind if names.find(kind, name) else "not in the topology"
        if table is GIVEN_EXCHANGES and name in unused:
            heading = "not taken as given (use_given_exchange = false)"
        elements[heading].append(f"{name} ({key[1]} > {key[2]})" if len(key) == 3 else name)
    return elements


def _listed(heading: str, elements: list[str]) -> str:
    """Wraps between elements, never inside a name."""
    text = heading + ", ".join(element.replace(" ", "\0") for element in elements)
    lines = textwrap.fill(text, 110, initial_indent=" " * 4, subsequent_indent=" " * 6, break_on_hyphens=False)
    return lines.replace("\0", " ")


def _ranges(days: Iterable[date]) -> str:
    runs = groupby(enumerate(sorted(set(days))), key=lambda pair: pair[1].toordinal() - pair[0])
    spans = [[day for _, day in run] for _, run in runs]
    return ", ".join(f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)
