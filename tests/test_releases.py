"""The two promises, against each release's own code, taken from git."""

import ast
import importlib
import os
import re
import subprocess
import sys

import pytest

from dasec_pipeline import __version__
from dasec_pipeline.storage.home import Home
from tests.orchestration.triangle import dasec, query

DAY = "2025-09-23"  # still hourly, which is quicker to verify
# Not public, and part of a rule that gave wrong results.
WITHDRAWN = ["dasec_pipeline.calculation.schedule_warnings:held_borders"]


@pytest.mark.slow
def test_a_home_with_a_correction_opens_verifies_explains_and_gains_no_version(release, tmp_path):
    home = Home(tmp_path / "home")
    script = f"""
import dasec_pipeline.cli.main as cli
assert cli.__file__.startswith({str(release)!r})
for command in ("init", "sample {DAY}", "run {DAY}", "sample {DAY} --seed 1", "run {DAY}"):
    assert not cli.main([*command.split(), "--home", {str(home.path)!r}], standalone_mode=False)
"""
    subprocess.run(
        [sys.executable, "-c", script], cwd=release, env=os.environ | {"PYTHONPATH": str(release)}, check=True
    )
    stored = {path: path.read_bytes() for path in home.published.rglob("*") if path.is_file()}
    exchanges = query(home, "SELECT * FROM zone_exchanges ORDER BY ALL")

    for version in (1, 2):
        assert f"v{version} is verified" in dasec(home, "verify", DAY, "--version", version).output
    explained = dasec(home, "explain", DAY, "BE-FR", "--at", "12:00")
    assert explained.exit_code == 0 and "MW" in explained.output
    assert "unchanged; v2" in dasec(home, "run", DAY).output
    assert "v2" in dasec(home, "status", DAY).output
    assert dasec(home, "diff", DAY).exit_code == 0
    assert {path: path.read_bytes() for path in home.published.rglob("*") if path.is_file()} == stored
    assert query(home, "SELECT * FROM zone_exchanges ORDER BY ALL") == exchanges


def defined_names(path):
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            yield from (name.id for target in targets for name in ast.walk(target) if isinstance(name, ast.Name))


@pytest.mark.parametrize("release", ["0ac3268"], indirect=True)
def test_every_name_can_be_imported_from_where_it_was(release, tmp_path, monkeypatch):
    monkeypatch.setenv("DASEC_HOME", str(tmp_path))  # the code location creates its home
    lost = []
    for path in sorted(release.rglob("*.py")):
        name = ".".join(path.relative_to(release).with_suffix("").parts).removesuffix(".__init__")
        if not name.endswith("__main__"):
            module = importlib.import_module(name)
            lost += [f"{name}:{each}" for each in defined_names(path) if each[0] != "_" and not hasattr(module, each)]
    assert lost == WITHDRAWN, "\n".join(lost)


def test_a_star_import_also_gives_the_names_that_went_elsewhere():
    names = {}
    exec("from dasec_pipeline.storage.database import *", names)
    assert {"prepare", "catch_up", "writing"} <= names.keys()


def test_the_version_is_not_that_of_a_release(release):
    """Manifests and caches tell releases apart by it."""
    [stated] = re.findall(r'__version__ = "(.+)"', (release / "dasec_pipeline" / "__init__.py").read_text())
    assert __version__ != stated
