"""tools/install.py, with the programs that it starts played by a recorder."""

import runpy
import subprocess
from pathlib import Path

import pytest

install = runpy.run_path(str(Path(__file__).parents[1] / "tools/install.py"))["install"]


@pytest.fixture
def installers(monkeypatch):
    """Takes pip's settings and each step's outcome, and gives the environment of each installer that was tried."""

    def tried(settings="", **outcomes):
        found = {}

        def run(command, env=None, **_):
            installer = "uv" if command[0].endswith("/uv") else "pip"
            step = installer if "--editable" in command else "download" if "--target" in command else ""
            if step == installer:
                found[step] = env
            if isinstance(outcome := outcomes.get(step, 0), OSError):
                raise outcome
            return subprocess.CompletedProcess(command, outcome, settings)

        monkeypatch.setattr(subprocess, "run", run)
        install(dev=True)
        return found

    return tried


def test_uv_gets_the_sources_that_pip_would_use(installers):
    found = installers("global.find-links='/old'\n:env:.find-links='/one /two'\nglobal.timeout='9'")
    assert list(found) == ["uv"] and found["uv"]["UV_FIND_LINKS"] == "/one,/two"


@pytest.mark.parametrize(
    ("trouble", "expected"),
    [
        ({"settings": ":env:.no-index='1'"}, ["pip"]),
        ({"download": 1}, ["pip"]),
        ({"uv": 2}, ["uv", "pip"]),
        ({"uv": PermissionError()}, ["uv", "pip"]),
    ],
)
def test_pip_takes_over_where_uv_cannot(installers, trouble, expected):
    assert list(installers(**trouble)) == expected


def test_a_failure_of_pip_stops_make(installers):
    with pytest.raises(SystemExit, match="1"):
        installers(uv=1, pip=1)
