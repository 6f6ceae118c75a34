"""Where the Transparency Platform states a value otherwise than the coupling does."""

from itertools import permutations

from dasec_pipeline.formats.parsing.collector import Direction
from dasec_pipeline.formats.parsing.names import GERMANY, SOUTH_NORWAY, Names

PLATFORM_EIC = "10X1001A1001A450"


def stated_as_received(names: Names) -> set[Direction]:
    """NordLink's two directions. The platform has the other lossy cables at the sending end."""
    ends = (
        names.find("zone", code) or names.find("zone", name)
        for code, name in ((GERMANY, "DE_LU"), (SOUTH_NORWAY, "NO2"))
    )
    return {(one, other) for one, other in permutations(ends) if one and other}
