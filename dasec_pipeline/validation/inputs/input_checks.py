"""Checks a delivery day's inputs before anything is calculated."""

from collections import defaultdict
from dataclasses import asdict
from datetime import date

import pandas as pd

from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.inputs import DayInputs, InputRows
from dasec_pipeline.market.network import Network
from dasec_pipeline.validation.findings import Check, CheckResult
from dasec_pipeline.validation.inputs import requirements as checks
from dasec_pipeline.validation.inputs.alignment import examine, no_results, unreadable
from dasec_pipeline.validation.inputs.warnings.signs_and_units import made_up_mixture

INPUT_CHECKS = tuple(each for each in vars(checks).values() if isinstance(each, Check))


def check_inputs(
    rows: InputRows, network: Network, day: date, *, as_suite: bool = True
) -> tuple[list[CheckResult], DayInputs | None]:
    """A result for each of `INPUT_CHECKS`, and the inputs unless a blocking check failed.

    Without `as_suite` the results are the same, but Great Expectations is not loaded.
    """
    inputs, requirements = examine(rows, network, day)
    if undeclared := {requirement.check.name for requirement in requirements if requirement.check not in INPUT_CHECKS}:
        raise LookupError(f"declare {', '.join(sorted(undeclared))} in requirements.py, or its faults would be lost")
    absent = no_results(rows, network, day)
    faults: dict[Check, list[Fault]] = defaultdict(list)
    offending: dict[Check, list[pd.DataFrame]] = defaultdict(list)
    for check, found in (
        (checks.READABLE, unreadable(rows, network)),
        (checks.SET_ASIDE, rows.warnings),
        (checks.POSITIONS, absent),
        (checks.PLAUSIBLE, made_up_mixture(rows.used_on(network, day))),
    ):
        if found:
            faults[check] += found
            offending[check].append(pd.DataFrame([asdict(fault) for fault in found]))
    if not absent:
        for requirement, rejected in zip(requirements, _rejected(requirements, as_suite), strict=True):
            if not rejected.empty:
                faults[requirement.check] += requirement.faults(rejected, inputs.minutes)
                offending[requirement.check].append(rejected)
    if faults[checks.ZONE_SUMS] and rows.unless_balanced:
        faults[checks.READABLE] += rows.unless_balanced
        offending[checks.READABLE].append(pd.DataFrame([asdict(fault) for fault in rows.unless_balanced]))
    results = [
        CheckResult(*check, _in_order(faults[check]), pd.concat(offending[check], ignore_index=True))
        if faults[check]
        else CheckResult(*check)
        for check in INPUT_CHECKS
    ]
    return results, None if any(result.blocking and not result.passed for result in results) else inputs


def _in_order(faults: list[Fault]) -> tuple[Fault, ...]:
    return tuple(sorted(set(faults), key=lambda fault: (not fault.leads, fault)))


def _rejected(requirements: list[checks.Requirement], as_suite: bool) -> list[pd.DataFrame]:
    if not as_suite:
        return [requirement.offending() for requirement in requirements]
    from dasec_pipeline.validation.inputs.suites import unexpected_rows  # takes seconds to import

    return unexpected_rows(requirements)
