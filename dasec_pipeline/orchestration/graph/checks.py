"""Our checks as Dagster's asset checks: each under its own name, or one for each asset."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import dagster as dg

from dasec_pipeline.orchestration.graph import display
from dasec_pipeline.orchestration.names import DagsterNames
from dasec_pipeline.validation.findings import Check, CheckResult, refuse_if_blocked

# It need not block: a step that fails a blocking check raises.
ALL_CHECKS = Check("all_checks", "Fails if any of the asset's checks does.", False)


class Described(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def description(self) -> str: ...
    @property
    def blocking(self) -> bool: ...


@dataclass(frozen=True)
class Checks:
    names: DagsterNames
    days: dg.DailyPartitionsDefinition
    brief: bool = False  # for a backfill: Dagster's events for every check take nearly as long as the day itself
    with_official: bool = True

    def specs(self, asset: str, checks: Iterable[Described]) -> list[dg.AssetCheckSpec]:
        return self.named_specs(asset, [ALL_CHECKS] if self.brief else checks)

    def named_specs(self, asset: str, checks: Iterable[Described]) -> list[dg.AssetCheckSpec]:
        return [
            dg.AssetCheckSpec(
                display.check_name(check.name),
                asset=self.names.key(asset),
                description=check.description,
                blocking=check.blocking,
                partitions_def=self.days,
            )
            for check in checks
        ]

    def results(self, asset: str, checks: Sequence[CheckResult]) -> list[dg.AssetCheckResult]:
        shown = [_as_one(checks)] if self.brief else checks
        return [display.check_result(self.names.key(asset), check) for check in shown]

    def if_blocked(self, asset: str, checks: Sequence[CheckResult]) -> Iterator[dg.AssetCheckResult]:
        """Shows the checks and fails before the asset is materialised, so that its day turns red."""
        if any(check.blocking and not check.passed for check in checks):
            yield from self.results(asset, checks)
            refuse_if_blocked(checks)


def _as_one(checks: Sequence[CheckResult]) -> CheckResult:
    failed = sorted((check for check in checks if not check.passed), key=lambda check: not check.blocking)
    if not failed:
        return CheckResult(*ALL_CHECKS)
    faults = (replace(fault, message=f"{fault.message} ({check.name})") for check in failed for fault in check.faults)
    return replace(failed[0], name=ALL_CHECKS.name, faults=tuple(faults))
