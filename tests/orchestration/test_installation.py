"""The package alone is installed; its dependencies are borrowed from the environment that runs the tests."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from dasec_pipeline import __version__
from dasec_pipeline.storage.home import Home
from tests.orchestration.service.running import graphql, serving

CHECKOUT = Path(__file__).resolve().parents[2]


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Returns the command, and the folder that the package is imported from."""
    environment = tmp_path / "environment"
    venv.create(environment, symlinks=True)
    [packages] = environment.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)

    def installed(origin):
        python = environment / "bin" / "python"
        options = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", "--no-compile"]
        run(python, "-m", "pip", "install", *options, origin)
        assert str(packages) in run(python, "-c", "import dasec_pipeline; print(dasec_pipeline.__file__)")
        return environment / "bin" / "dasec", packages

    return installed


def test_installed_from_a_wheel_it_runs_a_sample_day_and_serves(install, tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, CHECKOUT)
    dasec, _ = install(next(tmp_path.glob("*.whl")))
    home, day = Home(tmp_path / "home"), "2026-04-21"
    for command in (["init", "--topology", "core"], ["sample", day, day], ["run", day]):
        run(dasec, *command, "--home", home.path)
    assert (home.published / day / "v1" / "report.html").is_file()
    with serving([dasec], home) as url:
        runs = graphql(url, "{runsOrError {... on Runs {results {status}}}}")
    assert runs["runsOrError"]["results"] == [{"status": "SUCCESS"}]


def test_installed_from_a_git_url_it_has_every_file(install):
    if not (CHECKOUT / ".git").exists() or not shutil.which("git"):
        pytest.skip("this is not a git checkout")
    dasec, packages = install(f"git+{CHECKOUT.as_uri()}")
    committed = run("git", "ls-tree", "-r", "--name-only", "HEAD", "dasec_pipeline", cwd=CHECKOUT).splitlines()
    assert committed and [name for name in committed if not (packages / name).is_file()] == []
    assert __version__ in run(dasec, "--version")
