from itertools import product

import numpy as np
import pytest
from scipy import sparse

from dasec_pipeline.calculation.solving import whole_numbers
from dasec_pipeline.calculation.solving.matrix_form import Program
from dasec_pipeline.calculation.solving.rounding import OffGrid, nearest_on_grid


def program(matrix, row_lower, row_upper):
    rows, columns = np.shape(matrix)
    bounds = np.zeros(columns), np.full(columns, np.inf)
    places = np.arange(columns), np.zeros(columns, dtype=int), np.zeros(rows, dtype=int), np.zeros(rows, dtype=bool)
    return Program(
        sparse.csr_array(np.array(matrix, dtype=float)), np.array(row_lower), np.array(row_upper), *bounds, *places
    )


@pytest.mark.parametrize("seed", range(40))
def test_no_schedule_on_the_neighbouring_ticks_is_nearer(seed):
    draws = np.random.default_rng(seed)
    optimum = draws.uniform(1, 50, 8).round(3)
    matrix = draws.choice([0, 0, 0, 1, -1], (5, 8)) * draws.choice([1, 1, 1, 0.97, 0.4], (5, 8))
    room = draws.choice([0.5, 1.0], 5)
    lower, upper = matrix @ optimum - room, matrix @ optimum + room
    neighbours = np.array(list(product(*zip(np.floor(optimum), np.ceil(optimum), strict=True))))
    feasible = neighbours[((neighbours @ matrix.T >= lower) & (neighbours @ matrix.T <= upper)).all(axis=1)]
    rounded = nearest_on_grid(program(matrix, lower, upper), optimum, 1.0)
    assert ((matrix @ rounded >= lower - 1e-6) & (matrix @ rounded <= upper + 1e-6)).all()
    if len(feasible):
        assert np.abs(rounded - optimum).sum() <= np.abs(feasible - optimum).sum(axis=1).min() + 1e-3


@pytest.mark.parametrize("shares", [[0.5, 0.5], [0.25] * 4, [0.0625] * 16, [0.4995, 0.4995, 0.001]])
def test_noise_does_not_decide_a_tie(shares):
    one_tick = program([[1] * len(shares)], [1.0], [1.0])
    noises = np.random.default_rng(0).normal(0, 1e-9, (20, len(shares)))
    assert len({tuple(nearest_on_grid(one_tick, shares + noise, 1.0)) for noise in noises}) == 1


def test_a_value_passes_its_neighbours_only_where_it_must():
    sevenths = program([[7, -3]], [1.0], [1.0])  # whole at (1, 2) and (4, 9)
    assert nearest_on_grid(sevenths, np.array([1.9, 4.1]), 1.0).tolist() == [1, 2]
    with pytest.raises(OffGrid):
        nearest_on_grid(program([[2, -2]], [1.0], [1.0]), np.array([1.0, 0.5]), 1.0)


def test_parts_solved_in_halves_round_as_they_do_together(monkeypatch):
    optimum = np.random.default_rng(0).dirichlet(np.ones(4), 9).ravel() * 100
    sums = program(np.kron(np.eye(9), np.ones(4)), [100.0] * 9, [100.0] * 9)
    together = nearest_on_grid(sums, optimum, 1.0)
    monkeypatch.setattr(whole_numbers, "_MOST_COLUMNS", 5)
    assert nearest_on_grid(sums, optimum, 1.0).tolist() == together.tolist() != np.rint(optimum).tolist()
