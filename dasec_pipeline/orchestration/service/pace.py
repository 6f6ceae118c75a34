"""How often the service looks. A rehearsal can hurry it."""

import os

from dasec_pipeline.market.errors import OperationalError

PACE_VARIABLE = "DASEC_TICK_SECONDS"


def paced(usual_seconds: int) -> int:
    stated = os.environ.get(PACE_VARIABLE)
    if not stated:
        return usual_seconds
    if not stated.isdecimal() or int(stated) < 1:
        raise OperationalError(f"{PACE_VARIABLE} must be a whole number of seconds, at least 1, not {stated!r}")
    return min(int(stated), usual_seconds)
