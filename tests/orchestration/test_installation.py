"""The package alone is installed; its dependencies are borrowed from the environment that runs the tests."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from dasec_pipeline.storage.home import Home
from tests.orchestration.service.running import graphql, serving

CHECKOUT = Path(__file__).resolve().parents[2]


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, CHECKOUT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (CHECKOUT / ".git").exists() or not shutil.which("git"):
        pytest.skip("this is not a git checkout")
    return f"git+{CHECKOUT.as_uri()}"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_installed_elsewhere_it_runs_a_sample_day_and_serves(origin, tmp_path, monkeypatch):
    environment, home = tmp_path / "environment", Home(tmp_path / "home")
    venv.create(environment, with_pip=True, symlinks=os.name == "posix")
    [packages] = environment.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    python, dasec = environment / "bin" / "python", environment / "bin" / "dasec"
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", "--no-compile"]
    run(python, "-m", "pip", "install", *options, origin(tmp_path))
    assert str(packages) in run(python, "-c", "import dasec_pipeline; print(dasec_pipeline.__file__)")
    day = "2026-04-21"
    for command in (["init", "--topology", "core"], ["sample", day, day], ["run", day]):
        run(dasec, *command, "--home", home.path)
    assert (home.published / day / "v1" / "report.html").is_file()
    with serving([dasec], home) as url:
        runs = graphql(url, "{runsOrError {... on Runs {results {status}}}}")
    assert runs["runsOrError"]["results"] == [{"status": "SUCCESS"}]
