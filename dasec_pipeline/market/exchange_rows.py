"""Which line each row of an exchange table is on."""

import numpy as np
import pandas as pd

from dasec_pipeline.market.tables import Table


def distinct_lines(table: Table, frame: pd.DataFrame) -> tuple[list[tuple[str, str, str]], np.ndarray]:
    """The lines, and each row's place among them. A line has a row for each MTU, so it pays to name it only once."""
    names, place = table.key_names[1:], np.zeros(len(frame), dtype=np.int64)
    for name in names:
        codes, distinct = pd.factorize(frame[name], use_na_sentinel=False)
        place = place * len(distinct) + codes
    _, firsts, place = np.unique(place, return_index=True, return_inverse=True)
    border, sender, receiver = (frame[name].take(firsts).tolist() for name in names)
    return list(zip(border, sender, receiver, strict=True)), place
