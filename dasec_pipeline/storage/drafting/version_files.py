"""The files of a version, and its manifest."""

import json
from collections.abc import Callable
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version as installed_version

from dasec_pipeline import __version__
from dasec_pipeline.formats.publishing.cim_output import cim_documents
from dasec_pipeline.formats.publishing.cim_series import EXCHANGES, day_series, series_bytes
from dasec_pipeline.formats.publishing.cim_versions import revised
from dasec_pipeline.formats.publishing.csv_output import csv_bytes
from dasec_pipeline.formats.publishing.workbook_output import spreadsheet_copy
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import condensed
from dasec_pipeline.market.tables import INPUT_TABLES, OUTPUT_TABLES
from dasec_pipeline.storage.drafting.corrections import (
    SERIES_FILE,
    is_read_with_doubt,
    largest_change,
    series_before,
)
from dasec_pipeline.storage.drafting.draft import Draft, VersionHeader
from dasec_pipeline.storage.files import sha256
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.fingerprint import fingerprint
from dasec_pipeline.storage.published.manifest import MANIFEST, Description, Manifest
from dasec_pipeline.storage.published.parquet_tables import input_tables, parquet_bytes
from dasec_pipeline.storage.published.publications import Publication
from dasec_pipeline.storage.published.versions import TOPOLOGY_COPY
from dasec_pipeline.storage.record.traces import ORIGIN
from dasec_pipeline.validation.comparison.profiles import DayProfile


def csv_files(draft: Draft) -> dict[str, bytes]:
    return {f"{table.name}.csv": csv_bytes(table, getattr(draft.result, table.name)) for table in OUTPUT_TABLES}


def version_files(
    home: Home, draft: Draft, version: int, previous: Publication | None, report: Callable[[VersionHeader], bytes]
) -> dict[str, bytes]:
    """`previous` is the version with the number before, unless that is lost."""
    now, inputs, result = datetime.now(UTC).replace(microsecond=0), draft.inputs, draft.result
    exchanges = {table: getattr(result, table.name) for table in EXCHANGES}
    series = day_series(inputs.network, exchanges, series_before(home, inputs.day, version, previous))
    series = revised(series, exchanges, version, int(inputs.minutes))
    documents, cim_warnings = cim_documents(inputs, result, version, now, draft.made_up, series)
    workbook, workbook_warnings = spreadsheet_copy(result)
    files = {**csv_files(draft), **documents, **workbook, **input_tables(inputs, version, draft.made_up)}
    files |= {TOPOLOGY_COPY: draft.topology, SERIES_FILE: series_bytes(series)}
    for table in OUTPUT_TABLES:
        files[f"parquet/{table.name}.parquet"] = parquet_bytes(table, getattr(result, table.name), inputs.day, version)
    for table in INPUT_TABLES:
        files[f"inputs/{table.name}.parquet"] = getattr(draft.rows, table.name).to_parquet(index=False)
    files["report.html"] = report(VersionHeader(version, now, sorted([*files, MANIFEST]), previous))
    warnings = sorted({*draft.warnings, *cim_warnings, *workbook_warnings})
    manifest: Manifest = {
        "delivery_day": str(inputs.day),
        "version": version,
        "published_at": stamp(now),
        **_description(draft),
        "origin": ORIGIN.dump_python(draft.origin, mode="json"),
        "corrects": version - 1 or None,
        "largest_change": _largest_change(draft, version, previous),
        "warnings": condensed(warnings),
        "findings": [warning.as_data() for warning in warnings],
        "outputs": {name: sha256(content) for name, content in sorted(files.items())},
    }
    return {**files, MANIFEST: (json.dumps(manifest, indent=2) + "\n").encode()}


def _largest_change(draft: Draft, version: int, previous: Publication | None) -> str:
    if previous:
        return largest_change(previous, draft.result, int(draft.inputs.minutes))
    return f"not known, as v{version - 1} is lost" if version > 1 else ""


def _description(draft: Draft) -> Description:
    inputs, result = draft.inputs, draft.result
    given = inputs.given_sent.notna().any()
    return {
        "made_up": draft.made_up,
        "cautions": draft.cautions,
        "read_with_doubt": is_read_with_doubt(draft.rows),
        "degraded": result.degraded,
        "degraded_reason": result.degraded_reason,
        "degraded_steps": result.degraded_steps,
        "mtu_minutes": int(inputs.minutes),
        "profile": None if inputs.network.fully_decoupled else asdict(DayProfile.of(inputs)),
        "fingerprint": fingerprint(inputs),
        "rules": draft.rules,
        "input_files": dict(sorted(draft.input_files.items())),
        "topology_sha256": sha256(draft.topology),
        "software": {"dasec": __version__} | {n: installed_version(n) for n in ("pyomo", "highspy", "piqp")},
        "seconds": {step: round(getattr(result, step).seconds, 4) for step in ("zones", "areas", "hubs")},
        "given_borders": list(given.index[given]),
        "decouplings": [entry.model_dump(mode="json", exclude_defaults=True) for entry in inputs.network.decouplings],
    }
