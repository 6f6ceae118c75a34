"""Adding a version. Renaming its folder into place is the commit; the database follows."""

import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from importlib.metadata import version as installed_version

from dasec_pipeline import __version__
from dasec_pipeline.formats.publishing.cim_output import cim_documents
from dasec_pipeline.formats.publishing.cim_series import EXCHANGES, day_series, series_bytes
from dasec_pipeline.formats.publishing.cim_versions import revised
from dasec_pipeline.formats.publishing.csv_output import csv_bytes
from dasec_pipeline.formats.publishing.workbook_output import spreadsheet_copy
from dasec_pipeline.market.clock import stamp
from dasec_pipeline.market.errors import Fault, condensed
from dasec_pipeline.market.inputs import DayInputs, InputRows
from dasec_pipeline.market.schedules import RULES, DayResult
from dasec_pipeline.market.tables import INPUT_TABLES, OUTPUT_TABLES
from dasec_pipeline.storage.corrections import (
    SERIES_FILE,
    confirms,
    is_read_with_doubt,
    largest_change,
    series_before,
)
from dasec_pipeline.storage.database import follow
from dasec_pipeline.storage.files import locked, move_folder, sha256, write_folder, write_whole
from dasec_pipeline.storage.fingerprint import fingerprint
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.ledger import enter, last_number
from dasec_pipeline.storage.outbox.owed import mark_owed
from dasec_pipeline.storage.parquet_tables import input_tables, parquet_bytes
from dasec_pipeline.storage.publications import Publication, open_publication
from dasec_pipeline.storage.versions import MANIFEST, TOPOLOGY_COPY, Manifest, version_path, versions_of
from dasec_pipeline.validation.inputs.earlier_days import Magnitudes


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


@dataclass(frozen=True)
class Heading:
    """What the report says of its own version."""

    version: int
    published_at: datetime
    files: list[str]
    previous: Publication | None


def publish(
    home: Home, draft: Draft, report: Callable[[int], bytes], refuse_if_stale: Callable[[], None]
) -> tuple[Publication, bool]:
    """`add_version`, with the database brought up to date straight away. A run leaves that to its end."""
    outcome = add_version(home, draft, lambda heading: report(heading.version), refuse_if_stale)
    follow(home)
    return outcome


def add_version(
    home: Home,
    draft: Draft,
    report: Callable[[Heading], bytes],
    refuse_if_stale: Callable[[], None],
    still_sound: Callable[[Publication], bool] = lambda _: True,
) -> tuple[Publication, bool]:
    """The day's newest version afterwards, and whether this call added it."""
    day = draft.inputs.day
    partial = home.published / f".{day}.partial"
    if not home.ledger.exists():  # in a home of the first release, only the database knows of deleted versions
        follow(home)
    with locked(home, str(day)):
        # Under the lock, so that a slow run cannot bury a correction that overtook it.
        refuse_if_stale()
        shutil.rmtree(partial, ignore_errors=True)
        newest, last = open_publication(home, day) if versions_of(home, day) else None, last_number(home, day)
        if newest and newest.version == last and not _is_corrected(newest, draft, still_sound):
            return newest, False
        files = _files(home, draft, last + 1, newest, report)
        try:
            write_folder(partial, files)
            if home.recipients_file.exists():
                mark_owed(home, day)
            move_folder(partial, version_path(home, day, last + 1))
        finally:
            shutil.rmtree(partial, ignore_errors=True)
        with suppress(OSError):  # it is published, and the next catch-up enters it
            enter(home, day, last + 1)
            write_whole(home.ledger / str(day) / SERIES_FILE, files[SERIES_FILE])
        return open_publication(home, day, last + 1), True


def _is_corrected(newest: Publication, draft: Draft, still_sound: Callable[[Publication], bool]) -> bool:
    stated = newest.manifest
    if stated["fingerprint"] != fingerprint(draft.inputs):
        return True
    if stated["degraded"] != draft.result.degraded:
        return bool(stated["degraded"])
    if confirms(stated, draft.input_files, draft.rows, draft.made_up):
        return True
    if stated["rules"] >= RULES:
        return False
    # Other rules may round otherwise, so other bytes alone are no correction.
    equal = all(stated["outputs"].get(name) == sha256(content) for name, content in _csv_files(draft).items())
    return not equal and not still_sound(newest)


def _csv_files(draft: Draft) -> dict[str, bytes]:
    return {f"{table.name}.csv": csv_bytes(table, getattr(draft.result, table.name)) for table in OUTPUT_TABLES}


def _files(
    home: Home, draft: Draft, version: int, previous: Publication | None, report: Callable[[Heading], bytes]
) -> dict[str, bytes]:
    now, inputs, result = datetime.now(UTC).replace(microsecond=0), draft.inputs, draft.result
    exchanges = {table: getattr(result, table.name) for table in EXCHANGES}
    series = day_series(inputs.network, exchanges, series_before(home, inputs.day, version, previous))
    series = revised(series, exchanges, version, int(inputs.minutes))
    documents, cim_warnings = cim_documents(inputs, result, version, now, draft.made_up, series)
    workbook, workbook_warnings = spreadsheet_copy(result)
    files = {**_csv_files(draft), **documents, **workbook, **input_tables(inputs, version, draft.made_up)}
    files |= {TOPOLOGY_COPY: draft.topology, SERIES_FILE: series_bytes(series)}
    for table in OUTPUT_TABLES:
        files[f"parquet/{table.name}.parquet"] = parquet_bytes(table, getattr(result, table.name), inputs.day, version)
    for table in INPUT_TABLES:
        files[f"inputs/{table.name}.parquet"] = getattr(draft.rows, table.name).to_parquet(index=False)
    files["report.html"] = report(Heading(version, now, sorted([*files, MANIFEST]), previous))
    warnings = sorted({*draft.warnings, *cim_warnings, *workbook_warnings})
    manifest = {
        "delivery_day": str(inputs.day),
        "version": version,
        "published_at": stamp(now),
        **_description(draft),
        "corrects": previous.version if previous else None,
        "largest_change": largest_change(previous, result, int(inputs.minutes)) if previous else "",
        "warnings": condensed(warnings),
        "findings": [warning.as_data() for warning in warnings],
        "outputs": {name: sha256(content) for name, content in sorted(files.items())},
    }
    return {**files, MANIFEST: (json.dumps(manifest, indent=2) + "\n").encode()}


def _description(draft: Draft) -> Manifest:
    inputs, result = draft.inputs, draft.result
    given = inputs.given_sent.notna().any()
    return {
        "made_up": draft.made_up,
        "cautions": draft.cautions,
        "read_with_doubt": is_read_with_doubt(draft.rows),
        "degraded": result.degraded,
        "degraded_reason": result.hubs.degraded,
        "mtu_minutes": int(inputs.minutes),
        "magnitudes": asdict(Magnitudes.of(inputs)),
        "fingerprint": fingerprint(inputs),
        "rules": RULES,
        "input_files": dict(sorted(draft.input_files.items())),
        "topology_sha256": sha256(draft.topology),
        "software": {"dasec": __version__} | {n: installed_version(n) for n in ("pyomo", "highspy", "piqp")},
        "seconds": {step: round(getattr(result, step).seconds, 4) for step in ("zones", "areas", "hubs")},
        "given_borders": list(given.index[given]),
        "decouplings": [entry.model_dump(mode="json", exclude_defaults=True) for entry in inputs.network.decouplings],
    }
