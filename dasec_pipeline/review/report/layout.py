"""Where nodes, lines and their labels go on a schematic map, in pixels."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import TypedDict

import numpy as np

# Roughly as on the map of Europe, but flattened to fit a laptop's screen with room for every border's figure.
_EUROPE = {
    **{"NO3": (450, 0), "NO4": (690, 0), "SE1": (860, 62), "FI": (1050, 20), "NO5": (270, 35), "NO1": (450, 78)},
    **{"SE2": (650, 76), "NO2": (235, 118), "SE3": (760, 146), "EE": (1050, 100), "LV": (1050, 180), "LT": (960, 244)},
    **{"DK1": (470, 172), "DK2": (612, 206), "SE4": (780, 226), "NL": (150, 212), "BE": (130, 290), "FR": (190, 366)},
    **{"DE_LU": (450, 294), "PL": (850, 304), "CZ": (650, 342), "SK": (880, 382), "AT": (490, 376), "HU": (760, 436)},
    **{"RO": (940, 452), "SI": (520, 456), "HR": (670, 500), "BG": (1050, 512), "GR": (860, 530), "ES": (60, 430)},
    **{"PT": (0, 506), "IT_NORD": (320, 430), "IT_CNOR": (270, 506), "IT_SARD": (130, 576), "IT_CSUD": (380, 576)},
    **{"IT_SUD": (545, 548), "IT_CALA": (720, 590), "IT_SICI": (900, 590)},
}
_GERMANY = {
    **{"NO2": (190, 0), "DK1": (350, 0), "SE4": (510, 0), "DK2": (660, 10), "NL": (40, 90), "PL": (820, 110)},
    **{"DE_TenneT": (380, 110), "DE_50Hertz": (620, 110), "DE_Amprion": (180, 200), "DE_TransnetBW": (290, 340)},
    **{"BE": (0, 200), "FR": (50, 320), "CZ": (660, 215), "AT": (560, 310)},
}
_LINE_LENGTH = 190
_LONGEST_NAME = 16
_MARGIN = np.array([10, 8])
_FIGURE = np.array([50, 16])
# Where a line's figure may go, best first: how far along the line, and how many pixels aside.
_ALONG, _ASIDE = np.array(
    [(along, aside) for aside in (0, 14, -14, 30, -30) for along in (0.5, 0.38, 0.62, 0.25, 0.75)]
).T


class Box(TypedDict):
    at: list[float]
    size: list[float]
    label: str


class Arrow(TypedDict):
    start: list[float]
    end: list[float]
    figure_at: list[float]


@dataclass(frozen=True)
class Layout:
    nodes: dict[str, Box]
    lines: dict[str, Arrow]
    size: list[float]


def lay_out(nodes: list[str], lines: dict[str, tuple[str, str]]) -> Layout:
    return _lay_out(tuple(nodes), tuple(lines.items()))


@lru_cache(maxsize=8)  # the days of a backfill share their maps
def _lay_out(nodes: tuple[str, ...], lines: tuple[tuple[str, tuple[str, str]], ...]) -> Layout:
    index = {node: n for n, node in enumerate(nodes)}
    links = [(index[start], index[end]) for _, (start, end) in lines]
    known = next((places for places in (_EUROPE, _GERMANY) if places.keys() >= set(nodes)), None)
    at = np.array([known[node] for node in nodes], dtype=float) if known else _spread(len(nodes), links)
    labels = [node if len(node) <= _LONGEST_NAME else node[: _LONGEST_NAME - 1] + "…" for node in nodes]
    sizes = np.array([(max(56, 8 * len(label) + 10), 30) for label in labels]).reshape(-1, 2)
    at = at - (at - sizes / 2).min(axis=0) + _MARGIN
    starts, ends = _arrows(at, sizes, links)
    spots = _figure_spots(at, sizes, starts, ends)
    return Layout(
        {node: {"at": _pixels(at[n]), "size": _pixels(sizes[n]), "label": labels[n]} for n, node in enumerate(nodes)},
        {
            name: {"start": _pixels(starts[n]), "end": _pixels(ends[n]), "figure_at": _pixels(spots[n])}
            for n, (name, _) in enumerate(lines)
        },
        _pixels((at + sizes / 2).max(axis=0) + _MARGIN),
    )


def _arrows(at: np.ndarray, sizes: np.ndarray, links: list[tuple[int, int]]) -> np.ndarray:
    """Their starts and their ends: from box to box, with parallel lines side by side."""
    parallel = Counter(frozenset(link) for link in links)
    seen: Counter[frozenset[int]] = Counter()
    arrows = np.zeros((2, len(links), 2))
    for n, (one, other) in enumerate(links):
        pair, way = frozenset((one, other)), at[other] - at[one]
        shift = _across(way) * np.sign(other - one) * 14 * (seen[pair] - (parallel[pair] - 1) / 2)
        seen[pair] += 1
        inset = [((sizes[node] / 2 + 3) / np.maximum(np.abs(way), 1e-9)).min() for node in (one, other)]
        arrows[:, n] = at[one] + inset[0] * way + shift, at[other] - inset[1] * way + shift
    return arrows


def _figure_spots(at: np.ndarray, sizes: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """For each line, the best spot that covers no box or figure and, if it can, is clear of other lines."""
    taken, reach, ways = at, (sizes + _FIGURE) / 2, ends - starts
    for n, (start, way) in enumerate(zip(starts, ways, strict=True)):
        spots = start + _ALONG[:, None] * way + _ASIDE[:, None] * _across(way)
        covers = (np.abs(spots[:, None] - taken) < reach).all(axis=2).any(axis=1)
        others = np.delete(_distances(spots, starts, ways), n, axis=1).min(axis=1, initial=np.inf)
        # Beside its own line a figure is harder to place, so it moves there only to get off another.
        crossed = (others < 1) + 0.4 * (others < 3) + 0.5 * (_ASIDE != 0)
        taken, reach = np.vstack([taken, spots[np.argmin(2 * covers + crossed)]]), np.vstack([reach, _FIGURE])
    return taken[len(at) :]


def _distances(spots: np.ndarray, starts: np.ndarray, ways: np.ndarray) -> np.ndarray:
    """By spot and line: how far apart they are, where 1 is the edge of a figure."""
    offsets, ways = (spots[:, None] - starts) / (_FIGURE / 2), ways / (_FIGURE / 2)
    nearest = np.clip(np.einsum("sld,ld->sl", offsets, ways) / (ways**2).sum(axis=1), 0, 1)
    misses = offsets - nearest[..., None] * ways
    return np.hypot(misses[..., 0], misses[..., 1])


def _across(way: np.ndarray) -> np.ndarray:
    return np.array([-way[1], way[0]]) / np.hypot(*way)


def _pixels(point: np.ndarray) -> list[float]:
    return [round(float(value)) for value in point]


def _spread(count: int, links: list[tuple[int, int]]) -> np.ndarray:
    """Distances on the page follow distances in borders (stress majorisation)."""
    hops = np.where(np.eye(count), 0.0, np.inf)
    for one, other in links:
        hops[one, other] = hops[other, one] = 1
    for via in range(count):
        hops = np.minimum(hops, hops[:, via, None] + hops[via])
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    wanted, weight = _LINE_LENGTH * hops, np.where(hops > 0, 1 / np.maximum(hops, 1) ** 2, 0)
    centre = np.eye(count) - 1 / count
    strengths, axes = np.linalg.eigh(-centre @ wanted**2 @ centre / 2)
    turns = 2.4 * np.arange(count)  # parts nodes that have the same neighbours
    at = axes[:, [-1, max(-2, -count)]] * np.sqrt(np.abs(strengths[[-1, max(-2, -count)]]))
    at = at + 40 * np.column_stack([np.cos(turns), np.sin(turns)])
    for _ in range(150):
        apart = at[:, None] - at
        distance = np.maximum(np.hypot(apart[..., 0], apart[..., 1]), 1e-9)
        pull = np.where(distance < 140, 5 * (hops > 0), weight)  # boxes must not touch
        goal = at + apart * (np.where(distance < 140, np.minimum(wanted, 200), wanted) / distance)[..., None]
        at = (at + (pull[..., None] * goal).sum(axis=1) / np.maximum(pull.sum(axis=1), 1e-9)[:, None]) / 2
    return at
