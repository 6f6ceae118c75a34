"""The codes that the manual lists, and those that the source gives to findings."""

import ast
import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]


def listed_codes():
    rows = re.findall(r"^\| (`[^|]*)\|", (ROOT / "docs" / "reference" / "checks.md").read_text(), re.MULTILINE)
    return {code for row in rows for code in re.findall(r"`(\w+)`", row)}


@cache
def source():
    return {path: ast.parse(path.read_text()) for path in (ROOT / "dasec_pipeline").rglob("*.py")}


def nodes(kind):
    return [(path, node) for path, tree in source().items() for node in ast.walk(tree) if isinstance(node, kind)]


def called(call):
    return getattr(call.func, "id", None) or getattr(call.func, "attr", "")


def given_codes():
    """Each text that is passed as an argument named `code`, by name or by place, itself or through a constant."""
    places = set()
    for _, function in nodes(ast.FunctionDef):
        names = [argument.arg for argument in function.args.args if argument.arg not in ("self", "cls")]
        places |= {(function.name, place) for place, name in enumerate(names) if name == "code"}
    for _, record in nodes(ast.ClassDef):
        fields = [line.target.id for line in record.body if isinstance(line, ast.AnnAssign)]
        places |= {(record.name, place) for place, name in enumerate(fields) if name == "code"}
    constants = {getattr(node.targets[0], "id", ""): node.value for _, node in nodes(ast.Assign)}
    values = [node.value for _, node in nodes(ast.Assign) if getattr(node.targets[0], "id", "") == "code"]
    for _, call in nodes(ast.Call):
        values += [keyword.value for keyword in call.keywords if keyword.arg == "code"]
        values += [value for place, value in enumerate(call.args) if (called(call), place) in places]
    return {text for value in values for text in _texts(value, constants) if re.fullmatch("[a-z_]+", text)}


def _texts(value, constants):
    if isinstance(value, ast.IfExp):
        return [*_texts(value.body, constants), *_texts(value.orelse, constants)]
    if isinstance(value, ast.Name) and value.id.isupper() and value.id in constants:
        return _texts(constants[value.id], constants)
    return [value.value] if isinstance(value, ast.Constant) and isinstance(value.value, str) else []
