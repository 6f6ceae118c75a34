"""Where nodes, lines and their labels go on a schematic map, in pixels."""

from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

# Columns and rows, roughly as on the map of Europe, spread so that every border has room for its figure.
_EUROPE = {
    **{"NO4": (6, 0), "SE1": (7.4, 0.8), "FI": (9.2, 1), "NO3": (4.8, 1), "SE2": (6.6, 1.9), "NO5": (3.4, 2)},
    **{"NO1": (5.1, 2.5), "SE3": (7.2, 3.1), "NO2": (3.3, 3.3), "EE": (9.4, 2.4), "LV": (9.4, 3.6), "LT": (9, 4.8)},
    **{"DK1": (4.6, 4.3), "DK2": (6, 4.3), "SE4": (7.4, 4.4), "NL": (2.8, 5.1), "DE_LU": (4.8, 6), "PL": (7.7, 5.9)},
    **{"BE": (2.4, 6.4), "CZ": (6.3, 6.9), "SK": (8, 7.2), "FR": (2.4, 7.7), "AT": (5.1, 7.8), "HU": (7.6, 8.4)},
    **{"RO": (9.2, 8.5), "SI": (5.6, 9.1), "HR": (7, 9.7), "IT_NORD": (3.9, 8.9), "ES": (1.4, 8.9), "PT": (0, 9.3)},
    **{"IT_CNOR": (3.9, 10.1), "IT_CSUD": (5, 11.1), "IT_SARD": (2.8, 11.1), "IT_SUD": (6.7, 11.1)},
    **{"IT_CALA": (6.3, 12.3), "IT_SICI": (4.7, 12.3), "BG": (9.2, 9.8), "GR": (8.5, 11.1)},
}
_GERMANY = {
    **{"NO2": (1.6, 0), "DK1": (3, 0), "SE4": (4.4, 0), "DK2": (5.8, 0.4), "NL": (0.4, 1.7), "PL": (7.2, 2.1)},
    **{"DE_TenneT": (3.2, 2.1), "DE_50Hertz": (5.4, 2.1), "DE_Amprion": (1.5, 3.5), "DE_TransnetBW": (2.5, 5.9)},
    **{"BE": (0, 3.5), "FR": (0.4, 5.6), "CZ": (5.6, 3.8), "AT": (4.9, 5.4)},
}
_CELL = (112, 76)
_LINE_LENGTH = 190
_LONGEST_NAME = 16
_MARGIN = np.array([75, 35])
_FIGURE = np.array([48, 16])
# Where a line's figure may go, best first: how far along the line, and how many pixels aside.
_ALONG, _ASIDE = np.array(
    [(along, aside) for aside in (0, 14, -14, 30, -30) for along in (0.5, 0.38, 0.62, 0.25, 0.75)]
).T


@dataclass(frozen=True)
class Layout:
    nodes: dict[str, dict[str, Any]]  # `at`, `size` and `label`
    lines: dict[str, dict[str, Any]]  # `start`, `end` and `figure_at`
    size: list[float]


def lay_out(nodes: list[str], lines: dict[str, tuple[str, str]]) -> Layout:
    return _lay_out(tuple(nodes), tuple(lines.items()))


@lru_cache(maxsize=8)  # the days of a backfill share their maps
def _lay_out(nodes: tuple[str, ...], lines: tuple[tuple[str, tuple[str, str]], ...]) -> Layout:
    index = {node: n for n, node in enumerate(nodes)}
    links = [(index[start], index[end]) for _, (start, end) in lines]
    known = next((places for places in (_EUROPE, _GERMANY) if places.keys() >= set(nodes)), None)
    at = np.array([known[node] for node in nodes]) * _CELL if known else _spread(len(nodes), links)
    at = at - at.min(axis=0, initial=np.inf) + _MARGIN
    labels = [node if len(node) <= _LONGEST_NAME else node[: _LONGEST_NAME - 1] + "…" for node in nodes]
    sizes = np.array([(max(56, 8 * len(label) + 10), 34) for label in labels]).reshape(-1, 2)
    starts, ends = _arrows(at, sizes, links)
    spots = _figure_spots(at, sizes, starts, ends)
    return Layout(
        {node: {"at": _pixels(at[n]), "size": _pixels(sizes[n]), "label": labels[n]} for n, node in enumerate(nodes)},
        {
            name: {"start": _pixels(starts[n]), "end": _pixels(ends[n]), "figure_at": _pixels(spots[n])}
            for n, (name, _) in enumerate(lines)
        },
        _pixels(at.max(axis=0, initial=0) + _MARGIN),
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
    """For each line, the best spot that covers no box or figure and, if it can, no other line."""
    taken, reach, ways = at, (sizes + _FIGURE) / 2, ends - starts
    for n, (start, way) in enumerate(zip(starts, ways, strict=True)):
        spots = start + _ALONG[:, None] * way + _ASIDE[:, None] * _across(way)
        covers = (np.abs(spots[:, None] - taken) < reach).all(axis=2).any(axis=1)
        crossed = np.delete(_touches(spots, starts, ways), n, axis=1).any(axis=1)
        taken, reach = np.vstack([taken, spots[np.argmin(2 * covers + crossed)]]), np.vstack([reach, _FIGURE])
    return taken[len(at) :]


def _touches(spots: np.ndarray, starts: np.ndarray, ways: np.ndarray) -> np.ndarray:
    """By spot and line: whether the line runs through the ellipse that fits in a figure there."""
    offsets, ways = (spots[:, None] - starts) / (_FIGURE / 2), ways / (_FIGURE / 2)
    nearest = np.clip(np.einsum("sld,ld->sl", offsets, ways) / (ways**2).sum(axis=1), 0, 1)
    misses = offsets - nearest[..., None] * ways
    return np.hypot(misses[..., 0], misses[..., 1]) < 1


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
