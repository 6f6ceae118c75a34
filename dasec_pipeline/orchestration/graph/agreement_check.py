"""The checks against official exchanges, where the home has some for the day."""

from dataclasses import replace

from dasec_pipeline.market.tables import ZONE_EXCHANGES, Table
from dasec_pipeline.orchestration.graph.day_run import DayRun
from dasec_pipeline.review.reconcile.agreement import AGREEMENT_RULES, official_agreement
from dasec_pipeline.review.reconcile.levels import TABLES
from dasec_pipeline.validation.findings import CheckResult

_LEVELS = {table: level for level, table in TABLES.items()}
# They block nothing: a bad official file is no reason to hold back ours.
AGREEMENTS = {table: CheckResult("agrees_with_official", AGREEMENT_RULES[at], False) for table, at in _LEVELS.items()}


def agreement_with_official(run: DayRun, table: Table = ZONE_EXCHANGES) -> CheckResult | None:
    if not run.home.official.is_dir():
        return None
    ours, topology = run.schedule(table).exchanges, run.delivery.topology
    index = run.home.state / "official.json"  # it spares a new process the parsing of other days' files
    found = official_agreement(_LEVELS[table], run.inputs, ours, run.home.official, topology, index)
    return replace(AGREEMENTS[table], faults=found.faults, rows=found.rows) if found else None
