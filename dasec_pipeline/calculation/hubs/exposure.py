"""Net Financial Exposure between CCPs (Art. 8(2))."""

from collections import defaultdict

import numpy as np
import pandas as pd

from dasec_pipeline.calculation.exchanges.line_flows import LineFlows
from dasec_pipeline.calculation.exchanges.lines import hub_lines
from dasec_pipeline.calculation.solving.matrix_form import Array
from dasec_pipeline.market.inputs import DayInputs
from dasec_pipeline.market.network import Network
from dasec_pipeline.market.tables import EXPOSURES, HUB_EXCHANGES


def exposed_lines(network: Network) -> dict[tuple[str, str], dict[int, int]]:
    """For each pair of CCPs (a, b): its lines, with sign 1 from a to b and -1 from b to a."""
    pairs: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for n, line in enumerate(network.hub_lines):
        if ccps := network.ccp_pair(line):
            pairs[min(ccps), max(ccps)][n] = 1 if ccps[0] < ccps[1] else -1
    return dict(sorted(pairs.items()))


def value_per_mw(inputs: DayInputs) -> Array:
    """EUR for each MW received, by MTU and hub line. A price is missing only where it adds no exposure."""
    zones = [inputs.network.zone_of_hub(line.to_hub) for line in inputs.network.hub_lines]
    return inputs.hours * np.nan_to_num(inputs.prices[zones].to_numpy(dtype=float))


def exposures(inputs: DayInputs, hub_exchanges: pd.DataFrame) -> pd.DataFrame:
    flows = LineFlows.from_table(inputs, hub_lines(inputs.network), HUB_EXCHANGES, hub_exchanges)
    value = (value_per_mw(inputs) * flows.received).sum(axis=0)
    rows = [
        # Rounding in two steps keeps the order of summing from deciding a half cent.
        (*pair, round(round(float(sum(sign * value[line] for line, sign in signs.items())), 6), 2) + 0.0)
        for pair, signs in exposed_lines(inputs.network).items()
    ]
    return pd.DataFrame(rows, columns=EXPOSURES.column_names).astype({"ccp_a": "str", "ccp_b": "str", "nfe_eur": float})
