"""The asset graph: one partition for each delivery day."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

import dagster as dg

from dasec_pipeline.market.clock import MARKET_TIME
from dasec_pipeline.market.tables import AREA_EXCHANGES, EXPOSURES, HUB_EXCHANGES, INPUT_TABLES, ZONE_EXCHANGES, Table
from dasec_pipeline.orchestration.graph import display
from dasec_pipeline.orchestration.graph.agreement_check import AGREEMENTS, agreement_with_official
from dasec_pipeline.orchestration.graph.announcing import note_version
from dasec_pipeline.orchestration.graph.checks import Checks
from dasec_pipeline.orchestration.graph.day_run import DayRun
from dasec_pipeline.orchestration.graph.io_manager import IO_MANAGER
from dasec_pipeline.orchestration.graph.resources import DAY_RUNS, DayRuns
from dasec_pipeline.orchestration.names import FIRST_DAY, GROUP, PLAIN, DagsterNames
from dasec_pipeline.storage.database.lag import clear_unannounced
from dasec_pipeline.storage.database.loading import holds_newest
from dasec_pipeline.storage.outbox.sending import notify
from dasec_pipeline.validation.inputs.input_checks import INPUT_CHECKS
from dasec_pipeline.validation.results.result_checks import RESULT_CHECKS

Events = Iterator[dg.MaterializeResult | dg.AssetCheckResult]
_Context = dg.AssetExecutionContext | dg.AssetCheckExecutionContext


def delivery_days(ahead: timedelta) -> dg.DailyPartitionsDefinition:
    """From FIRST_DAY to that long after today."""
    return dg.DailyPartitionsDefinition(start_date=str(FIRST_DAY), timezone=MARKET_TIME.key, end_offset=ahead.days + 1)


def build_assets(days: dg.DailyPartitionsDefinition, checks: Checks | None = None) -> list[dg.AssetsDefinition]:
    checks = checks or Checks(PLAIN, days)
    return [
        *_inputs(checks),
        _step(ZONE_EXCHANGES, "validated_inputs", checks),
        _step(AREA_EXCHANGES, ZONE_EXCHANGES.name, checks),
        _step(HUB_EXCHANGES, AREA_EXCHANGES.name, checks),
        *_results(checks),
        *([_reconciliation(checks)] if checks.with_official else []),
    ]


def _inputs(checks: Checks) -> list[dg.AssetsDefinition]:
    names = checks.names

    @dg.asset(**_daily(checks), kinds={"duckdb"}, metadata=display.schema(*INPUT_TABLES))
    def coupling_results(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        """The day's net positions, prices, capacities and given exchanges, as read from the inbox (Art. 3(2))."""
        with _day(context, names) as run:
            return dg.MaterializeResult(metadata=display.delivery_metadata(run.ingest()), value=run.hand_over())

    @dg.asset(
        **_daily(checks),
        kinds={"greatexpectations"},
        deps=[coupling_results],
        check_specs=checks.specs("validated_inputs", INPUT_CHECKS),
        output_required=False,
    )
    def validated_inputs(context: dg.AssetExecutionContext) -> Events:
        """The same results, found complete and consistent, and aligned on the day's MTUs (Art. 3(2))."""
        with _day(context, names) as run:
            yield from checks.if_blocked("validated_inputs", run.input_checks)
            yield dg.MaterializeResult(metadata={"mtus": len(run.inputs.mtus), "fingerprint": run.fingerprint})
            yield from checks.results("validated_inputs", run.input_checks)

    return [coupling_results, validated_inputs]


def _step(table: Table, upstream: str, checks: Checks) -> dg.AssetsDefinition:
    names = checks.names
    made = {table: upstream, EXPOSURES: table.name} if table is HUB_EXCHANGES else {table: upstream}

    @dg.multi_asset(
        name=names.of(table.name),
        specs=[
            dg.AssetSpec(
                names.key(output.name),
                deps=[dg.AssetKey(names.key(parent))],
                description=output.description,
                metadata=display.schema(output),
                group_name=names.of(GROUP),
                kinds={"duckdb"},
                partitions_def=checks.days,
            ).with_io_manager_key(names.of(IO_MANAGER))
            for output, parent in made.items()
        ],
        check_specs=checks.specs(table.name, [check for check in RESULT_CHECKS if check.asset == table.name]),
        required_resource_keys={names.of(DAY_RUNS)},
    )
    def step(context: dg.AssetExecutionContext) -> Events:
        with _day(context, names) as run:
            metadata = display.schedule_metadata(run.calculate(table))
            yield from checks.if_blocked(table.name, run.checks(table))
            yield dg.MaterializeResult(asset_key=names.key(table.name), metadata=metadata, value=run.hand_over(table))
            if EXPOSURES in made:  # they were stored with the hub exchanges
                yield dg.MaterializeResult(asset_key=names.key(EXPOSURES.name), metadata=display.exposure_metadata(run))
            yield from checks.results(table.name, run.checks(table))

    return step


def _results(checks: Checks) -> list[dg.AssetsDefinition]:
    names, result = checks.names, _daily(checks)

    @dg.asset(
        **result,
        kinds={"csv"},
        deps=[dg.AssetKey(names.key(table.name)) for table in (HUB_EXCHANGES, EXPOSURES)],
        check_specs=checks.named_specs("publication", [display.NO_CAUTIONS]),
    )
    def publication(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """A new version in published/, unless nothing changed (Art. 3(5)).

        Refuses results that are stale, or that fail any blocking check.
        """
        with _day(context, names) as run:
            version, added = run.publish()
            if added:
                note_version(run.home, run.day, context.instance)
            run.store(patient=False)
            context.instance.add_run_tags(context.run.run_id, display.run_tags(run, version))
            metadata = display.publication_metadata(run, version, added, _runs(context, names).pages_url)
            return dg.MaterializeResult(metadata=metadata, check_results=[display.caution_result(run.draft.cautions)])

    # It goes before `database`, which may wait for another program.
    @dg.asset(**result, kinds={"csv"}, deps=[publication], output_required=False, op_tags={"dagster/priority": "1"})
    def notification(context: dg.AssetExecutionContext) -> Events:
        """Each party in recipients.toml has its own part of every version in its outbox (Art. 3(5)).

        A failure here leaves this asset missing for the day and raises an alarm, and the service tries again.
        It also stays missing while the version is withheld.
        """
        with _day(context, names) as run:
            notified = notify(run.home, run.day, run.actor)
        for trouble in notified.troubles:
            context.log.error(trouble)
        if notified.withheld:
            context.log.warning(f"v{notified.withheld} is withheld; correct it, or send it by the job release_day")
        elif not notified.troubles:
            yield dg.MaterializeResult(metadata=display.notification_metadata(notified))

    @dg.asset(**result, kinds={"duckdb"}, deps=[publication], output_required=False)
    def database(context: dg.AssetExecutionContext) -> Events:
        """dasec.duckdb holds the day's newest version. An asset that uses SQL should depend on this one.

        While another program holds the file, this asset is left out, and the service reports it later.
        """
        with _day(context, names) as run:
            trouble = run.store()
            if not trouble and not holds_newest(run.home, run.day):
                trouble = f"{run.day} has no sound version to load; see `dasec status`"
        if trouble:
            context.log.warning(trouble)
        else:
            yield dg.MaterializeResult(metadata=display.database_metadata(run.home, run.day))
            clear_unannounced(run.home, run.day)

    return [publication, notification, database]


def _reconciliation(checks: Checks) -> dg.AssetsDefinition:
    names = checks.names

    @dg.multi_asset_check(
        name=names.of("reconciliation"),
        specs=[spec for table, check in AGREEMENTS.items() for spec in checks.named_specs(table.name, [check])],
        can_subset=True,
        required_resource_keys={names.of(DAY_RUNS)},
    )
    def reconciliation(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        selected = {key.asset_key.path[-1] for key in context.selected_asset_check_keys}
        with _runs(context, names).day(context.partition_key) as run:
            for table in AGREEMENTS:
                if table.name in selected and (check := agreement_with_official(run, table)):
                    yield display.check_result(names.key(table.name), check)

    return reconciliation


def _daily(checks: Checks) -> dict[str, Any]:
    """The arguments that all plain assets share."""
    names = checks.names
    return {
        "key_prefix": list(names.prefix) or None,
        "group_name": names.of(GROUP),
        "partitions_def": checks.days,
        "io_manager_key": names.of(IO_MANAGER),
        "required_resource_keys": {names.of(DAY_RUNS)},
    }


def _runs(context: _Context, names: DagsterNames) -> DayRuns:
    runs: DayRuns = getattr(context.resources, names.of(DAY_RUNS))
    return runs


@contextmanager
def _day(context: dg.AssetExecutionContext, names: DagsterNames) -> Iterator[DayRun]:
    """Also reports the earlier assets that the step had to make again."""
    with _runs(context, names).day(context.partition_key) as run:
        yield run
        for asset in run.store_redone():
            context.log_event(dg.AssetMaterialization(names.key(asset), partition=context.partition_key))
