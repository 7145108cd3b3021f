import numpy as np
import pytest
from scipy.signal import find_peaks

from testbed_estimators._common.peaks import Grid, highest_peaks
from tests.estimators.plane_waves import CIRCLE, DENSE, LINE, setup_of


def peaks(values, period=0, most=20):
    cells = np.empty(most, dtype=np.int64)
    return cells[: highest_peaks(np.array(values, dtype=float), period, cells)].tolist()


@pytest.mark.parametrize(
    ("values", "period", "expected"),
    [
        ([3, 1, 2, 1, 4], 0, [4, 0, 2]),
        ([3, 1, 2, 1, 4], 5, [4, 2]),
        ([3, 1, 2, 1, 3], 4, [0, 2]),
        ([0, 2, 2, 1, 1, 3, 3], 0, [5, 1]),
        ([2, 1, 0, 2], 4, [3]),
        ([1, 2, 2, 3], 0, [3]),
        ([1, 1, 1], 0, []),
        ([1, 1, 1], 3, []),
    ],
)
def test_ends_wraps_and_flat_tops(values, period, expected):
    assert peaks(values, period) == expected


def test_the_highest_agree_with_scipy():
    values = np.r_[0, np.random.default_rng(1).random(200), 0]
    cells = find_peaks(values)[0]
    assert peaks(values, most=7) == cells[np.argsort(-values[cells])][:7].tolist()


@pytest.mark.parametrize(
    ("array", "powers", "angle"),
    [
        (DENSE, {0: 3, 1: 1}, -89.875),
        (CIRCLE, {0: 3, -1: 1}, 179.875),
        (LINE, {0: 1.5, -1: 1.5, -2: 1}, 89.875),
    ],
)
def test_a_centroid_weighs_the_neighbours_across_the_wrap(array, powers, angle):
    grid = Grid(setup_of(array), 0.5)
    values = np.zeros(len(grid.angles_deg))
    values[list(powers)] = list(powers.values())
    centres_deg, owners = grid.centroids(values, grid.peaks(values), values)
    assert centres_deg == pytest.approx([angle])
    assert values[owners == 0].sum() == 4
    assert owners[100] == -1
