"""Which borders a day's inputs leave to be calculated. Only there can a missing value change an exchange."""

import networkx as nx
import numpy as np
import pandas as pd

from dasec_pipeline.market.topology import Border
from dasec_pipeline.validation.inputs.day_series import DaySeries


def calculated(series: DaySeries) -> np.ndarray:
    """By MTU and border: the exchange is neither given nor waited for."""
    required = np.array([border.require_given_exchange for border in series.network.borders.values()], dtype=bool)
    return given_either_way(series).isna().to_numpy(dtype=bool) & ~required


def given_either_way(series: DaySeries) -> pd.DataFrame:
    forward = series.frames["sent forward"]
    return forward.where(forward.notna(), series.frames["sent backward"])


def undetermined(series: DaySeries) -> np.ndarray:
    """By MTU and border: it is calculated, and the net positions alone do not determine it."""
    borders, regional = list(series.network.borders.values()), series.frames["flow_based"].notna()
    is_open = calculated(series)
    patterns, mtus = np.unique(np.hstack([is_open, regional.to_numpy(dtype=bool)]), axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        places = np.flatnonzero(pattern[: len(borders)])
        in_loop = in_loops([borders[place] for place in places], set(regional.columns[pattern[len(borders) :]]))
        is_open[np.ix_(mtus == number, places)] = in_loop
    return is_open


def in_loops(borders: list[Border], with_flow_based_position: set[str]) -> list[bool]:
    def node(zone: str, border: Border) -> str:
        # That position settles a zone's flow-based borders among themselves, so no loop passes from them to others.
        return f"{border.approach == 'flow_based' and zone in with_flow_based_position}:{zone}"

    links = [(node(border.from_zone, border), node(border.to_zone, border)) for border in borders]
    bridges = {frozenset(ends) for ends in nx.bridges(nx.MultiGraph(links))}
    return [frozenset(ends) not in bridges for ends in links]
