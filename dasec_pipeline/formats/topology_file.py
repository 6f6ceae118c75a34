"""The topology's TOML file."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.topology import FORMAT, Topology
from dasec_pipeline.market.topology_rules import topology_faults


def read_topology(path: Path) -> Topology:
    if not path.is_file():
        raise Refusal([Fault(file=str(path), message="no such topology file; `dasec init` lays one out")])
    return parse_topology(path.read_bytes(), path.name)


def parse_topology(content: bytes, file: str) -> Topology:
    """Refuses with all faults at once."""
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        document = tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        raise Refusal([Fault(file=file, row=row, message="this is not UTF-8 text; save the file as UTF-8")]) from None
    except tomllib.TOMLDecodeError as error:
        raise Refusal([Fault(file=file, message=f"this is not TOML: {error}")]) from None
    if document.get("format") != FORMAT:
        message = f"this dasec reads `format = {FORMAT}`, but the file has {document.get('format', 'no format')}"
        raise Refusal([Fault(file=file, message=message)])
    faults, unreadable = [], set()
    try:
        topology = Topology.model_validate(document)
    except ValidationError as invalid:
        problems = invalid.errors()
        for problem in problems:
            table, *rest = problem["loc"]
            name = _entry_name(document, *problem["loc"][:2])
            unreadable.add(name)
            key = next((str(part) for part in rest if isinstance(part, str)), str(table))
            known = {"extra_forbidden": f"unknown key {key!r}", "missing": f"{key} is missing"}
            message = known.get(problem["type"]) or f"{key} = {problem['input']!r}: {problem['msg'].lower()}"
            faults.append(Fault(file=file, element=name, message=message))
        topology = Topology.model_validate(_without(document, {problem["loc"][:2] for problem in problems}))
    if faults := faults + topology_faults(topology, file, unreadable):
        raise Refusal(faults)
    return topology


def _entry_name(document: dict[str, Any], table: Any, position: Any = None) -> str:
    entries = document.get(table)
    if not isinstance(entries, list) or not isinstance(position, int):
        return str(table)
    entry = entries[position]
    return str(entry["name"]) if isinstance(entry, dict) and "name" in entry else f"{table} entry {position + 1}"


def _without(document: dict[str, Any], faulty: set[tuple[Any, ...]]) -> dict[str, Any]:
    """The readable entries, so that faults between them are found in the same pass."""
    tables = {name: value for name, value in document.items() if name != "format" and (name,) not in faulty}
    listed = {name: value if isinstance(value, list) else [value] for name, value in tables.items()}
    kept = {name: [e for n, e in enumerate(entries) if (name, n) not in faulty] for name, entries in listed.items()}
    return {"format": FORMAT, **kept}
