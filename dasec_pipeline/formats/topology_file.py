"""The topology's TOML file."""

import difflib
import tomllib
from functools import lru_cache
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias, get_args

from pydantic import BaseModel, ValidationError

from dasec_pipeline.formats.parsing.encoding import unicode_encoding
from dasec_pipeline.formats.parsing.size_limits import MEGABYTE, megabytes
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.topology import FORMAT, Entry, Topology
from dasec_pipeline.market.topology_checks.entries import label, topology_faults

SHIPPED = ("sdac", "sdac-zones", "core")
TOPOLOGY_BYTES = 8 * MEGABYTE  # over 200 times all of Europe
Keys: TypeAlias = dict[str, Any]  # a TOML table, not yet checked
_TABLES: dict[str, type[Entry]] = {
    table: get_args(field.annotation)[0] for table, field in Topology.model_fields.items() if table != "format"
}
# Put in place of a faulty value, so that the entry's references are still checked. The file is refused anyway.
_STAND_INS = {
    "ccr": "?",
    "nemo": "?",
    "approach": "cntc",
    "linear_cost": 0.0,
    "quadratic_cost": 1.0,
    "thermal_capacity_mw": 1.0,
}


def read_topology(path: str | PathLike[str]) -> Topology:
    """From a file, or by the name of a shipped one."""
    return parse_topology(topology_content(path), Path(path).name)


def topology_content(path: str | PathLike[str]) -> bytes:
    """A file comes before a shipped topology of the same name."""
    if Path(path).is_file():
        with Path(path).open("rb") as stream:
            return _within_limit(stream.read(TOPOLOGY_BYTES + 1), str(path))
    if str(path) in SHIPPED:
        return shipped_content(str(path))
    message = f"there is no such topology file; run `dasec init`, or name a file or one of {', '.join(SHIPPED)}"
    raise Refusal([Fault(file=str(path), message=message)])


def shipped_content(name: str) -> bytes:
    return (files("dasec_pipeline") / "topologies" / f"{name}.toml").read_bytes()


def parse_topology(content: bytes, file: str) -> Topology:
    """Refuses with every fault of the file at once."""
    document = _document(_within_limit(content, file), file)
    found = [("", _unknown_key(key, Topology)) for key in document if key not in Topology.model_fields]
    version = document.get("format")
    if type(version) is int and version > FORMAT:
        message = f"the file has format {version}, and this version of dasec reads format {FORMAT}; upgrade dasec"
        raise Refusal([Fault(file=file, message=message)])
    if type(version) is not int or version != FORMAT:
        found.append(("", f"the file must begin with `format = {FORMAT}`"))

    tables: Keys = {}
    for table, model in _TABLES.items():
        written = document.get(table, [])
        written = [written] if table == "settings" and isinstance(written, dict) else written
        if not isinstance(written, list) or not all(isinstance(values, dict) for values in written):
            found.append(("", f"each entry of {table} must be a table under a heading [[{table}]]"))
            continue
        tables[table] = []
        for place, values in enumerate(written):
            entry, messages = _entry(model, values)
            found += [(label(table, values, place), message) for message in messages]
            tables[table] += [entry] if entry else []
    topology = Topology(format=1, **tables)
    faults = [Fault(file=file, element=element, message=message) for element, message in found]
    if faults := [*faults, *topology_faults(topology, file)]:
        raise Refusal(faults)
    return topology


def topology_text(content: bytes) -> str:
    return content.decode(unicode_encoding(content)).replace("\r\n", "\n").replace("\r", "\n")


def _within_limit(content: bytes, file: str) -> bytes:
    if len(content) > TOPOLOGY_BYTES:
        message = f"the file is larger than the limit of {megabytes(TOPOLOGY_BYTES)} for a topology"
        raise Refusal([Fault(file=file, message=message)])
    return content


def _document(content: bytes, file: str) -> Keys:
    try:
        return tomllib.loads(topology_text(content))
    except UnicodeDecodeError as error:
        row = content[: error.start].count(b"\n") + 1
        raise Refusal([Fault(file=file, row=row, message="the text is not UTF-8; save the file as UTF-8")]) from error
    except ValueError as error:
        raise Refusal([Fault(file=file, message=f"the file is not valid TOML: {error}")]) from error
    except RecursionError as error:
        raise Refusal([Fault(file=file, message="the file is nested too deeply to be a topology")]) from error


def _entry(model: type[Entry], values: Keys) -> tuple[Entry | None, list[str]]:
    """The entry, or what can be kept of it, and its faults."""
    keys = _keys(model)
    messages = [_unknown_key(key, model) for key in values if key not in keys]
    values = {key: value for key, value in values.items() if key in keys}
    try:
        return model.model_validate(values), messages
    except ValidationError as error:
        for problem in error.errors():
            key = str(problem["loc"][0])
            reason = problem["msg"].replace("Input should", "it must").removeprefix("Value error, ")
            if problem["type"] == "string_pattern_mismatch":
                reason = "an EIC code has 16 capitals, digits or hyphens"
            if key == "costs_checked_from":
                reason = 'it must be a date, or "never"'
            missing = problem["type"] == "missing"
            messages.append(f"{key} is missing" if missing else f"{key} cannot be {problem['input']!r}: {reason}")
            values.pop(key, None)
            if key in _STAND_INS:
                values[key] = _STAND_INS[key]
    try:
        return model.model_validate(values), messages
    except ValidationError:
        return None, messages


def _keys(model: type[BaseModel]) -> list[str]:
    return [field.serialization_alias or name for name, field in model.model_fields.items()]


def _unknown_key(key: str, model: type[BaseModel]) -> str:
    near = difflib.get_close_matches(key.lower(), _keys(model), n=1)
    return f"unknown key {key!r}" + (f"; did you mean {near[0]!r}?" if near else "")


# For whatever looks at the same few files again and again, as the service does every few seconds.
cached_topology = lru_cache(maxsize=8)(parse_topology)
