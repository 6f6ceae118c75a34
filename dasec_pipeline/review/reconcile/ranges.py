"""The newest publications of a range of days against official exchanges."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import pandas as pd

from dasec_pipeline.formats.inbox.official_files import official_cautions
from dasec_pipeline.market.errors import Fault, Refusal, condensed
from dasec_pipeline.market.tables import Table
from dasec_pipeline.review.reconcile.agreement import DayComparison, compare_day
from dasec_pipeline.review.reconcile.differences import NothingToCompare, Reconciliation
from dasec_pipeline.review.reconcile.least_cost import NOT_LEAST_COST, verdicts
from dasec_pipeline.review.reconcile.levels import TABLES, Level
from dasec_pipeline.review.reconcile.official_tables import official_rows
from dasec_pipeline.review.reconcile.standing import Standing
from dasec_pipeline.storage.home import Home
from dasec_pipeline.storage.published.publications import Publication, open_publication, published_days


@dataclass(frozen=True)
class RangeReconciliation:
    compared: dict[date, DayComparison]
    found: Reconciliation  # of all days
    skipped: dict[date, str]
    verdicts: dict[date, str] = field(default_factory=dict)  # for zones: why a day differs
    doubts: dict[date, list[str]] = field(default_factory=dict)  # about our own numbers
    official_doubts: list[str] = field(default_factory=list)

    @property
    def not_least_cost_days(self) -> list[date]:
        return [day for day, verdict in self.verdicts.items() if verdict == NOT_LEAST_COST]

    @property
    def days(self) -> pd.DataFrame:
        errors = {day: part.found.rows["error_mw"].abs() for day, part in self.compared.items()}
        rows = [(day, float(mw.max()), round(float(mw.mean()), 4)) for day, mw in errors.items()]
        table = pd.DataFrame(rows, columns=["delivery_day", "max_error_mw", "mean_error_mw"])
        return table.assign(verdict=table["delivery_day"].map(self.verdicts)) if self.verdicts else table

    @property
    def standings(self) -> dict[date, Standing]:
        return {day: part.standing for day, part in self.compared.items() if part.standing}

    @property
    def exposures(self) -> pd.DataFrame:
        """By day, as exposure nets over a day and no further."""
        by_day = {day: part.exposures for day, part in self.compared.items()}
        return pd.concat(by_day, names=["delivery_day"]).reset_index(0).reset_index(drop=True)


def reconcile_range(home: Home, days: Iterable[date], official: Path, level: Level = "zone") -> RangeReconciliation:
    wanted = sorted(days)
    published = sorted(set(wanted) & set(published_days(home)))
    if not published:
        message = f"no day from {wanted[0]} to {wanted[-1]} is published; run `dasec backfill` first"
        raise NothingToCompare([Fault(message=message)])
    publications = [open_publication(home, day) for day in published]
    topology = publications[-1].topology()
    theirs = official_rows(level, official, topology, published)
    skipped = {day: "not published" for day in wanted if day not in published}
    compared = {}
    for publication in publications:
        ours = _unedited(publication, TABLES[level])
        try:
            compared[publication.day] = compare_day(level, publication.inputs(), ours, theirs)
        except NothingToCompare as refusal:
            skipped[publication.day] = str(refusal)
    if not compared:
        raise NothingToCompare(Fault(element=str(day), message=reason) for day, reason in skipped.items())
    parts = [part.found for part in compared.values()]
    unmatched = sum((Counter(part.unmatched) for part in parts), Counter[str]())
    found = Reconciliation(pd.concat([part.rows for part in parts], ignore_index=True), dict(unmatched))
    tests = {day: part.costs for day, part in compared.items() if part.costs}
    doubts = {each.day: said for each in publications if each.day in compared and (said := _doubts(each, level))}
    guessed = condensed(official_cautions(official, topology, compared)) if level == "zone" else []
    return RangeReconciliation(compared, found, dict(sorted(skipped.items())), verdicts(tests), doubts, guessed)


def _doubts(publication: Publication, level: Level) -> list[str]:
    manifest = publication.manifest
    is_degraded = manifest["degraded"] and (level == "hub" or "zones" in manifest.get("degraded_steps", {}))
    degraded = [f"it is degraded: {manifest['degraded_reason']}"] if is_degraded else []
    return [*manifest["cautions"], *degraded]


def _unedited(publication: Publication, table: Table) -> pd.DataFrame:
    """The inputs count too, as the verdicts rest on their prices and limits."""
    if faults := [f for f in publication.file_faults() if f.file.startswith((f"{table.name}.csv", "inputs/"))]:
        raise Refusal(replace(fault, file=str(publication.path / fault.file)) for fault in faults)
    return publication.table(table)
