"""Official zone exchanges, from a file or folder in any format that we read."""

from collections.abc import Iterable
from datetime import date
from pathlib import Path

import pandas as pd

from dasec_pipeline.formats.day_rows import joined, slices, standing
from dasec_pipeline.formats.folder import InputFolder
from dasec_pipeline.market.clock import day_end, day_start
from dasec_pipeline.market.errors import Refusal
from dasec_pipeline.market.tables import GIVEN_EXCHANGES
from dasec_pipeline.market.topology import Topology


def read_official(path: Path, topology: Topology, days: Iterable[date]) -> pd.DataFrame:
    """The rows of those days, unchecked. Refuses if any of them cannot be read, or nothing in `path` can."""
    folder = InputFolder(path, topology)
    readings, pieces = folder.readings, []
    faults = [] if any(reading.days for reading in readings) else folder.unreadable
    for day in sorted(set(days)):
        current = standing(readings, day)
        pieces += slices(current, GIVEN_EXCHANGES, int(day_start(day).timestamp()), int(day_end(day).timestamp()))
        faults += [r.fault for each in current for r in each.remarks if r.blocking and day in (r.days or ())]
    faults += [r.fault for each in readings for r in each.remarks if r.blocking and r.days is None]
    if faults:
        raise Refusal(faults)
    return joined(GIVEN_EXCHANGES, pieces)
