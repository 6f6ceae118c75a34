"""The asset graph: one partition for each delivery day."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import partial
from typing import Protocol

import dagster as dg

from dasec_pipeline.market.clock import MARKET_TIME
from dasec_pipeline.market.tables import AREA_EXCHANGES, EXPOSURES, HUB_EXCHANGES, INPUT_TABLES, ZONE_EXCHANGES, Table
from dasec_pipeline.orchestration.graph import display
from dasec_pipeline.orchestration.graph.agreement_check import AGREEMENTS, agreement_with_official
from dasec_pipeline.storage.outbox.sending import notify
from dasec_pipeline.validation.findings import CheckResult, refuse_if_blocked
from dasec_pipeline.validation.inputs.input_checks import INPUT_CHECKS
from dasec_pipeline.validation.results.result_checks import RESULT_CHECKS

FIRST_DAY = date(2019, 1, 1)
Events = Iterator[dg.MaterializeResult | dg.AssetCheckResult]


class Described(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def description(self) -> str: ...
    @property
    def blocking(self) -> bool: ...


def delivery_days(ahead: timedelta) -> dg.DailyPartitionsDefinition:
    """From FIRST_DAY to that long after today."""
    return dg.DailyPartitionsDefinition(start_date=str(FIRST_DAY), timezone=MARKET_TIME.key, end_offset=ahead.days + 1)


def build_assets(days: dg.DailyPartitionsDefinition) -> list[dg.AssetsDefinition]:
    daily_asset = partial(dg.asset, partitions_def=days, required_resource_keys={"day_runs"})

    @daily_asset(group_name="inputs", kinds={"duckdb"}, metadata=display.schema(*INPUT_TABLES))
    def coupling_results(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """The day's net positions, prices, capacities and given exchanges, as read from the inbox (Art. 3(2))."""
        with context.resources.day_runs.day(context.partition_key) as run:
            return dg.MaterializeResult(metadata=display.delivery_metadata(run.ingest()))

    @daily_asset(
        group_name="inputs",
        kinds={"greatexpectations"},
        deps=[coupling_results],
        check_specs=_check_specs("validated_inputs", INPUT_CHECKS, days),
        output_required=False,
    )
    def validated_inputs(context: dg.AssetExecutionContext) -> Events:
        """The same results, found complete and consistent, and aligned on the day's MTUs (Art. 3(2))."""
        with context.resources.day_runs.day(context.partition_key) as run:
            yield from _if_blocked("validated_inputs", run.input_checks)
            yield dg.MaterializeResult(metadata={"mtus": len(run.inputs.mtus), "fingerprint": run.fingerprint})
            yield from (display.check_result("validated_inputs", check) for check in run.input_checks)

    @daily_asset(
        group_name="results",
        kinds={"csv", "duckdb"},
        deps=[HUB_EXCHANGES.name, EXPOSURES.name],
        check_specs=_check_specs("publication", [display.NO_CAUTIONS], days),
    )
    def publication(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """A new version in published/ and the database, unless nothing changed (Art. 3(5)).

        Refuses results that are stale, or that fail any blocking check.
        """
        with context.resources.day_runs.day(context.partition_key) as run:
            metadata = display.publication_metadata(run, *run.publish())
            return dg.MaterializeResult(metadata=metadata, check_results=[display.caution_result(run.draft.cautions)])

    @daily_asset(group_name="results", kinds={"csv"}, deps=[publication], output_required=False)
    def notification(context: dg.AssetExecutionContext) -> Events:
        """Each party in recipients.toml has its own part of every version in its outbox (Art. 3(5)).

        A failure here leaves this asset missing for the day and raises an alarm, and the service tries again.
        """
        with context.resources.day_runs.day(context.partition_key) as run:
            notified = notify(run.home, run.day)
        for trouble in notified.troubles:
            context.log.error(trouble)
        if not notified.troubles:
            yield dg.MaterializeResult(metadata=display.notification_metadata(notified))

    @dg.multi_asset_check(
        specs=[spec for table, check in AGREEMENTS.items() for spec in _check_specs(table.name, [check], days)],
        can_subset=True,
        required_resource_keys={"day_runs"},
    )
    def reconciliation(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        selected = {key.asset_key.path[0] for key in context.selected_asset_check_keys}
        with context.resources.day_runs.day(context.partition_key) as run:
            for table in AGREEMENTS:
                if table.name in selected and (check := agreement_with_official(run, table)):
                    yield display.check_result(table.name, check)

    return [
        coupling_results,
        validated_inputs,
        _step(ZONE_EXCHANGES, "validated_inputs", days),
        _step(AREA_EXCHANGES, ZONE_EXCHANGES.name, days),
        _step(HUB_EXCHANGES, AREA_EXCHANGES.name, days),
        publication,
        notification,
        reconciliation,
    ]


def _step(table: Table, upstream: str, days: dg.DailyPartitionsDefinition) -> dg.AssetsDefinition:
    made = {table: upstream, EXPOSURES: table.name} if table is HUB_EXCHANGES else {table: upstream}

    @dg.multi_asset(
        name=table.name,
        specs=[
            dg.AssetSpec(
                output.name,
                deps=[parent],
                description=output.description,
                metadata=display.schema(output),
                group_name="calculation",
                kinds={"duckdb"},
                partitions_def=days,
            )
            for output, parent in made.items()
        ],
        check_specs=_check_specs(table.name, [check for check in RESULT_CHECKS if check.asset == table.name], days),
        required_resource_keys={"day_runs"},
    )
    def step(context: dg.AssetExecutionContext) -> Events:
        with context.resources.day_runs.day(context.partition_key) as run:
            schedule = run.calculate(table)
            yield from _if_blocked(table.name, run.checks(table))
            yield dg.MaterializeResult(asset_key=table.name, metadata=display.schedule_metadata(schedule))
            if EXPOSURES in made:
                yield dg.MaterializeResult(asset_key=EXPOSURES.name, metadata=display.exposure_metadata(run))
            yield from (display.check_result(table.name, check) for check in run.checks(table))

    return step


def _if_blocked(asset: str, checks: list[CheckResult]) -> Events:
    """Shows the checks and fails before the asset is materialised, so that its day turns red."""
    if any(check.blocking and not check.passed for check in checks):
        yield from (display.check_result(asset, check) for check in checks)
        refuse_if_blocked(checks)


def _check_specs(
    asset: str, checks: Iterable[Described], days: dg.DailyPartitionsDefinition
) -> list[dg.AssetCheckSpec]:
    return [
        dg.AssetCheckSpec(
            display.check_name(check.name),
            asset=asset,
            description=check.description,
            blocking=check.blocking,
            partitions_def=days,
        )
        for check in checks
    ]
