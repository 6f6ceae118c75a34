import shutil
from pathlib import Path

from click.testing import CliRunner

from dasec_pipeline.cli.main import main

EXAMPLE = Path(__file__).parents[2] / "data" / "example"


def sample(*arguments):
    return CliRunner(env={"DASEC_HOME": None}).invoke(main, ["sample", *map(str, arguments)])


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.csv")}


def test_the_example_is_what_the_generator_writes(tmp_path):
    shutil.copy(EXAMPLE / "topology.toml", tmp_path)
    assert sample("2025-06-02", "--home", tmp_path, "--seed", 5).exit_code == 0
    assert contents(tmp_path / "inbox") != contents(EXAMPLE)
    assert "made-up" in sample("2025-06-02", "--home", tmp_path).output
    assert contents(tmp_path / "inbox") == contents(EXAMPLE)


def test_a_day_with_other_input_is_refused_and_nothing_is_written(tmp_path):
    shutil.copy(EXAMPLE / "made-up" / "2025-06-02" / "prices.csv", tmp_path / "real.csv")
    before, options = contents(tmp_path), ("--output", tmp_path, "--topology", EXAMPLE / "topology.toml")
    outcome = sample("2025-06-01", "2025-06-03", *options)
    assert outcome.exit_code == 3 and "real.csv: it holds input for 2025-06-02" in outcome.stderr
    assert contents(tmp_path) == before
    assert sample("2025-06-03", *options).exit_code == 0


def test_wrong_usage(tmp_path):
    assert sample("2025-06-02").exit_code == 2
    assert sample("2025-06-02", "2025-06-01", "--home", tmp_path).exit_code == 2
    assert "dasec init" in sample("2025-06-02", "--home", tmp_path).stderr
