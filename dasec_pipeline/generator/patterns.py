"""Seeded series that depend on the instant alone, so that one day joins on to the next."""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Weather, the day, the morning and evening peaks, and jitter.
_PERIOD_HOURS = np.array([233.0, 79.0, 24.0, 12.0, 7.3, 2.9, 0.83])
_WEIGHTS = np.array([0.6, 0.6, 0.8, 0.5, 0.3, 0.15, 0.07])


def traits(seed: int, purpose: str, names: Sequence[str], count: int = 1) -> Array:
    """Lasting numbers between 0 and 1: `count` rows, and a column for each name."""
    draws = [np.random.default_rng([seed, zlib.crc32(f"{purpose} {name}".encode())]).random(count) for name in names]
    return np.reshape(draws, (len(names), count)).T


def waves(seed: int, purpose: str, names: Sequence[str], hours: Array) -> Array:
    """Smooth series of about unit size: a row for each instant, and a column for each name."""
    phases = traits(seed, purpose, names, len(_PERIOD_HOURS))
    angles = 2 * np.pi * (hours[:, None, None] / _PERIOD_HOURS[:, None] + phases)
    series: Array = (_WEIGHTS[:, None] * np.sin(angles)).sum(axis=1)
    return series
