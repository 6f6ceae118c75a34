"""Functions that only programs of the first release call."""

from dasec_pipeline.market.directions import Way
from dasec_pipeline.market.topology import Border


def ends(border: Border, direction: int) -> tuple[str, str]:
    return Way(direction).ends(border)
