"""Programs choose findings by their codes, so the manual lists them all."""

import ast

from dasec_pipeline.validation.inputs.input_checks import INPUT_CHECKS
from tests.validation.codes import called, given_codes, listed_codes, nodes


def test_every_code_is_listed():
    assert (given_codes() | {check.name for check in INPUT_CHECKS if check.blocking}) - listed_codes() == set()


def test_every_listed_code_exists():
    assert listed_codes() - {node.value for _, node in nodes(ast.Constant)} == set()


def test_whatever_states_a_severity_states_a_code():
    calls = [(path, call) for path, call in nodes(ast.Call) if called(call) in ("Fault", "Requirement")]
    arguments = {f"{path.name}:{call.lineno}": {keyword.arg for keyword in call.keywords} for path, call in calls}
    assert [place for place, names in arguments.items() if "caution" in names and not names & {"code", None}] == []
