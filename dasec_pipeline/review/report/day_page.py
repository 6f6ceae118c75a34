"""`report.html`: one day's results in a page that needs no network."""

from collections.abc import Iterable, Sequence
from datetime import datetime

from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.market.tables import INPUT_TABLES
from dasec_pipeline.review.report.day_data import day_data
from dasec_pipeline.review.report.rendering import Json, render
from dasec_pipeline.review.version_changes import changes_since
from dasec_pipeline.storage.published.publications import Publication
from dasec_pipeline.validation.findings import CheckResult

_MOST_ROWS = 50
_INPUT_NOUNS = dict(zip(INPUT_TABLES, ("net position", "price", "capacity value", "given exchange"), strict=True))


def render_report(
    inputs: DayInputs,
    result: DayResult,
    checks: list[CheckResult],
    version: int,
    cautions: Sequence[str] = (),
    made_up: bool = False,
    published_at: datetime | None = None,
    files: Iterable[str] = (),
    previous: Publication | None = None,
) -> bytes:
    """`files` are the version's other files, relative to the page; `previous` is the version that it corrects."""
    residuals, files = result.residuals, sorted(files)
    return render(
        "day.html",
        data={**day_data(inputs, result), "version": version, "madeUp": made_up},
        inputs=inputs,
        version=version,
        published_at=published_at,
        main_files=[name for name in files if "/" not in name],
        other_files=[name for name in files if "/" in name],
        correction=previous and _correction(previous, inputs, result),
        cautions=cautions,
        made_up=made_up,
        degraded=result.degraded_reason,
        exposures=sorted(result.exposures.itertuples(index=False), key=lambda row: -abs(row[2])),
        passed=[check for check in checks if check.passed],
        failed=[check for check in checks if not check.passed],
        warnings=result.warnings,
        residual_count=len(residuals),
        residuals=residuals.sort_values("residual_mw", key=abs, ascending=False, kind="stable").head(_MOST_ROWS),
        most_rows=_MOST_ROWS,
        stamp=stamp,
    )


def _correction(previous: Publication, inputs: DayInputs, result: DayResult) -> Json:
    """Damage to the version before must not hold back the one that replaces it."""
    try:
        if previous.file_faults():
            return {"version": previous.version, "damaged": True}
        changes = changes_since(previous, inputs, result)
    except (Refusal, OSError):
        return {"version": previous.version, "damaged": True}
    counts = {table: len(rows) for table, rows in changes.tables.items()}
    return {
        "version": previous.version,
        "damaged": False,
        "was_degraded": previous.manifest["degraded"],
        "topology": changes.other_network,
        "inputs": {noun: counts[table.name] for table, noun in _INPUT_NOUNS.items() if counts[table.name]},
        "counts": counts,
        "borders": list(changes.by_border("zone").itertuples()),
        "exposures": list(changes.exposures.itertuples()),
    }
