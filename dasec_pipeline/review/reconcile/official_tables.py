"""Official exchanges of any level."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import pandas as pd

from dasec_pipeline.formats.inbox.official_files import read_official
from dasec_pipeline.market.errors import Fault
from dasec_pipeline.market.topology import Topology
from dasec_pipeline.review.reconcile.differences import NothingToCompare
from dasec_pipeline.review.reconcile.levels import TABLES, Level


def official_rows(
    level: Level, path: Path, topology: Topology, days: Iterable[date], index: Path | None = None
) -> pd.DataFrame:
    """Unchecked rows, in the columns of the zone table. Refuses if a row of those days cannot be read."""
    rows = read_official(path, topology, days, index, None if level == "zone" else TABLES[level])
    if level != "zone" and rows.empty:
        message = f"no table with {', '.join(TABLES[level].column_names[:-1])} has rows for these days"
        raise NothingToCompare([Fault(file=str(path), message=message, code="no_official_rows")])
    return rows
