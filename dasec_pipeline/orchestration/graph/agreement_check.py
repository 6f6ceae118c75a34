"""The check against official exchanges, where the home has some for the day."""

from dataclasses import replace

import pandas as pd

from dasec_pipeline.formats.inbox.official_files import read_official
from dasec_pipeline.market.errors import Fault, Refusal
from dasec_pipeline.market.tables import ZONE_EXCHANGES
from dasec_pipeline.orchestration.graph.day_run import DayRun
from dasec_pipeline.validation.findings import CheckResult

TOLERANCE_MW = 1.0
AGREEMENT = CheckResult(
    "agrees_with_official",
    f"Zone exchanges are within {TOLERANCE_MW:g} MW of those in the home's official/ folder. Skipped without any.",
    False,
    (),
    pd.DataFrame(),
)


def agreement_with_official(run: DayRun) -> CheckResult | None:
    if not run.home.official.is_dir():
        return None
    from dasec_pipeline.review.reconcile.differences import reconcile

    ours = run.schedule(ZONE_EXCHANGES).exchanges
    try:
        official = read_official(run.home.official, run.delivery.topology, [run.day])
        if official.empty:
            return None
        found = reconcile(ours, official)
    except Refusal as refusal:  # a bad official file is no reason to hold back ours
        return replace(AGREEMENT, faults=refusal.faults)
    if found.max_error_mw <= TOLERANCE_MW:
        return AGREEMENT
    fault = Fault(message=f"zone exchanges differ from the official ones by up to {found.max_error_mw:g} MW")
    return replace(AGREEMENT, faults=(fault,), rows=found.worst)
