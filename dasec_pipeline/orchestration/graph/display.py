"""Tables, checks and figures as Dagster's UI shows them."""

import base64
import re
from datetime import date, timedelta
from typing import TypeAlias

import dagster as dg
import pandas as pd

from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import condensed
from dasec_pipeline.market.schedules import Schedule
from dasec_pipeline.market.tables import INPUT_TABLES, Table
from dasec_pipeline.orchestration.graph.day_run import DayRun
from dasec_pipeline.orchestration.graph.deliveries import Delivery
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.outbox.sending import Notified
from dasec_pipeline.storage.published.publications import Publication
from dasec_pipeline.storage.published.versions import versions_of
from dasec_pipeline.validation.findings import Check, CheckResult

Metadata: TypeAlias = dict[str, dg.MetadataValue | dg.TableSchema | str | float]
NO_CAUTIONS = Check("no_cautions", "Fails if the published numbers may be wrong.", False)
_PREVIEW_ROWS = 10
_OFFENDING_ROWS = 100
_FAULTS_SHOWN = 50


def schema(*tables: Table) -> Metadata:
    columns = [
        dg.TableColumn(f"{table.name}.{column.name}" if tables[1:] else column.name, column.kind, column.description)
        for table in tables
        for column in table.columns
    ]
    return {"dagster/column_schema": dg.TableSchema(columns)}


def delivery_metadata(delivery: Delivery) -> Metadata:
    counts = {table.name: len(getattr(delivery.rows, table.name)) for table in INPUT_TABLES}
    return {
        **counts,
        "files": dg.MetadataValue.json(delivery.files),
        "preview": _table(delivery.rows.net_positions.head(_PREVIEW_ROWS)),
    }


def schedule_metadata(schedule: Schedule) -> Metadata:
    exchanges = schedule.exchanges
    return {
        "dagster/partition_row_count": len(exchanges),
        "solve_seconds": round(float(schedule.seconds), 3),
        "largest_residual_mw": float(max(schedule.residuals["residual_mw"].abs(), default=0)),
        "preview": _table(exchanges[exchanges["sent_mw"] > 0].head(_PREVIEW_ROWS)),
        **_warnings(condensed(schedule.warnings)),
        **_degraded(schedule),
    }


def exposure_metadata(run: DayRun) -> Metadata:
    return {
        "total_nfe_eur": round(float(run.exposures["nfe_eur"].abs().sum()), 2),
        "preview": _table(run.exposures.head(_OFFENDING_ROWS)),
        **_degraded(run.result.hubs),
    }


def publication_metadata(run: DayRun, publication: Publication, added: bool, pages_url: str = "/") -> Metadata:
    metadata: Metadata = {
        **({"cautions": "\n".join(run.draft.cautions)} if run.draft.cautions else {}),
        "made_up": run.draft.made_up,
        "version": publication.version,
        "new_version": added,
        "degraded": publication.manifest["degraded"],
        **_links(publication, pages_url),
        "folder": dg.MetadataValue.path(publication.path),
        **_warnings(publication.manifest["warnings"]),
    }
    from dasec_pipeline.review.report.picture import main_picture

    picture = base64.b64encode(main_picture(run.inputs, run.result)).decode()
    return {**metadata, "map": dg.MetadataValue.md(f"![Exchanges between zones](data:image/png;base64,{picture})")}


def _links(publication: Publication, pages_url: str) -> Metadata:
    """With no address for the pages a link would be dead, so the report's path stands in for it."""
    if not pages_url:
        return {"report": dg.MetadataValue.path(publication.path / "report.html")}
    day, pages = publication.day, pages_url.rstrip("/")
    return {
        "report": dg.MetadataValue.url(f"{pages}/published/{day}/v{publication.version}/report.html"),
        "last_30_days": dg.MetadataValue.url(f"{pages}/reports/{day - timedelta(days=29)}/{day}"),
    }


def run_tags(run: DayRun, publication: Publication) -> dict[str, str]:
    cautions = {*run.draft.cautions, *publication.manifest["cautions"]}
    return {"dasec/version": f"v{publication.version}", "dasec/cautions": str(len(cautions) or "none")}


def database_metadata(home: Home, day: date) -> Metadata:
    return {"version": versions_of(home, day)[-1], "file": dg.MetadataValue.path(home.database)}


def notification_metadata(notified: Notified) -> Metadata:
    return {"sent": ", ".join(notified.sent) or "Nothing was owed."}


def caution_result(cautions: list[str]) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        check_name=NO_CAUTIONS.name,
        passed=not cautions,
        severity=dg.AssetCheckSeverity.WARN,
        description="\n".join(cautions) or None,
    )


def check_name(name: str) -> str:
    return re.sub(r"\W+", "_", name)


def check_result(asset: str | list[str], check: CheckResult) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=asset,
        check_name=check_name(check.name),
        passed=check.passed,
        severity=dg.AssetCheckSeverity.ERROR if check.blocking else dg.AssetCheckSeverity.WARN,
        description=abridged([str(fault) for fault in sorted(check.faults)], 10) or None,
        metadata={"faults": len(check.faults), "rows": _table(check.rows.head(_OFFENDING_ROWS))}
        if check.faults
        else {},
    )


def abridged(lines: list[str], shown: int = _FAULTS_SHOWN) -> str:
    rest = [f"and {len(lines) - shown} more"] if len(lines) > shown else []
    return "\n".join(lines[:shown] + rest)


def _degraded(schedule: Schedule) -> dict[str, str]:
    return {"degraded": schedule.degraded} if schedule.degraded else {}


def _warnings(lines: list[str]) -> dict[str, str]:
    return {"warnings": abridged(lines)} if lines else {}


def _table(frame: pd.DataFrame) -> dg.TableMetadataValue:
    """A table value, not Markdown, so that names stay text."""
    names = [str(name) for name in frame.columns]
    records = [dg.TableRecord(dict(zip(names, map(_cell, row), strict=True))) for row in frame.itertuples(index=False)]
    return dg.MetadataValue.table(records, dg.TableSchema([dg.TableColumn(name) for name in names]))


def _cell(value: object) -> str:
    return stamp(value) if isinstance(value, pd.Timestamp) and value.tzinfo else str(value)
