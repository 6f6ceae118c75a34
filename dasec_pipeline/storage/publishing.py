"""Adding a version. Renaming its folder into place is the commit; the database follows."""

import json
import shutil
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from importlib.metadata import version as installed_version
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow
import pyarrow.parquet

from dasec_pipeline import __version__
from dasec_pipeline.formats.publishing.cim_output import cim_documents
from dasec_pipeline.formats.publishing.csv_output import csv_bytes
from dasec_pipeline.formats.publishing.workbook_output import spreadsheet_copy
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault, condensed
from dasec_pipeline.market.inputs import DayInputs, InputRows
from dasec_pipeline.market.schedules import DayResult
from dasec_pipeline.market.tables import INPUT_TABLES, OUTPUT_TABLES, Table
from dasec_pipeline.storage.database import catch_up, prepare, writing
from dasec_pipeline.storage.files import locked, sha256, sync_folder, write_durably
from dasec_pipeline.storage.fingerprint import fingerprint
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.publications import TOPOLOGY_COPY, Publication, open_publication
from dasec_pipeline.storage.versions import MANIFEST, newest_manifest, version_path, versions_of
from dasec_pipeline.validation.inputs.earlier_days import Magnitudes

_ARROW_TYPES = {"instant": pyarrow.timestamp("us", "UTC"), "text": pyarrow.string(), "number": pyarrow.float64()}


@dataclass(frozen=True)
class Draft:
    """A checked result, with what it came from."""

    topology: bytes
    input_files: dict[str, str]
    rows: InputRows
    inputs: DayInputs
    result: DayResult
    warnings: tuple[Fault, ...]
    made_up: bool = False

    @property
    def cautions(self) -> list[str]:
        return condensed(warning for warning in self.warnings if warning.caution)


def publish(
    home: Home, draft: Draft, report: Callable[[int], bytes], refuse_if_stale: Callable[[], None]
) -> tuple[Publication, bool]:
    """The day's newest version afterwards, and whether this call added it."""
    day = draft.inputs.day
    partial = home.published / f".{day}.partial"
    with locked(home, str(day)):
        # Under the lock, so that a slow run cannot bury a correction that overtook it.
        refuse_if_stale()
        shutil.rmtree(partial, ignore_errors=True)
        newest = newest_manifest(home, day)
        if newest and newest["fingerprint"] == fingerprint(draft.inputs):
            prepare(home)
            return open_publication(home, day), False
        version = max(versions_of(home, day), default=0) + 1
        try:
            for name, content in _files(draft, version, report(version)).items():
                write_durably(partial / name, content)
            _commit(home, partial, version_path(home, day, version))
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        return open_publication(home, day, version), True


def _commit(home: Home, partial: Path, target: Path) -> None:
    for folder in (*(path for path in partial.iterdir() if path.is_dir()), partial):
        sync_folder(folder)
    # Opened first: while another program holds the database, nothing is published.
    with writing(home) as connection:
        target.parent.mkdir(exist_ok=True)
        partial.rename(target)
        sync_folder(target.parent)
        sync_folder(home.published)
        catch_up(connection, home)


def _files(draft: Draft, version: int, report: bytes) -> dict[str, bytes]:
    now = datetime.now(UTC).replace(microsecond=0)
    documents, cim_warnings = cim_documents(draft.inputs, draft.result, version, now, draft.made_up)
    workbook, workbook_warnings = spreadsheet_copy(draft.result)
    files = {**documents, **workbook, "report.html": report, TOPOLOGY_COPY: draft.topology}
    for table in OUTPUT_TABLES:
        frame = getattr(draft.result, table.name)
        files[f"{table.name}.csv"] = csv_bytes(table, frame)
        files[f"parquet/{table.name}.parquet"] = _parquet(table, frame, draft.inputs.day, version)
    for table in INPUT_TABLES:
        files[f"inputs/{table.name}.parquet"] = getattr(draft.rows, table.name).to_parquet(index=False)
    manifest = {
        "delivery_day": str(draft.inputs.day),
        "version": version,
        "published_at": stamp(now),
        **_description(draft),
        "warnings": condensed([*draft.warnings, *cim_warnings, *workbook_warnings]),
        "outputs": {name: sha256(content) for name, content in sorted(files.items())},
    }
    return {**files, MANIFEST: (json.dumps(manifest, indent=2) + "\n").encode()}


def _description(draft: Draft) -> dict[str, Any]:
    inputs, result = draft.inputs, draft.result
    given = inputs.given_sent.notna().any()
    return {
        "made_up": draft.made_up,
        "cautions": draft.cautions,
        "degraded": result.degraded,
        "degraded_reason": result.hubs.degraded,
        "mtu_minutes": int(inputs.minutes),
        "magnitudes": asdict(Magnitudes.of(inputs)),
        "fingerprint": fingerprint(inputs),
        "input_files": dict(sorted(draft.input_files.items())),
        "topology_sha256": sha256(draft.topology),
        "software": {"dasec": __version__} | {n: installed_version(n) for n in ("pyomo", "highspy", "piqp")},
        "seconds": {step: round(getattr(result, step).seconds, 4) for step in ("zones", "areas", "hubs")},
        "given_borders": list(given.index[given]),
        "decouplings": [entry.model_dump(mode="json", exclude_defaults=True) for entry in inputs.network.decouplings],
    }


def _parquet(table: Table, frame: pd.DataFrame, day: date, version: int) -> bytes:
    columns = {c.name: pyarrow.array(frame[c.name]).cast(_ARROW_TYPES[c.kind]) for c in table.columns}
    columns["delivery_day"] = pyarrow.repeat(pyarrow.scalar(day), len(frame))
    columns["version"] = pyarrow.repeat(pyarrow.scalar(version, pyarrow.int32()), len(frame))
    sink = pyarrow.BufferOutputStream()
    pyarrow.parquet.write_table(pyarrow.table(columns), sink)
    return bytes(sink.getvalue())
