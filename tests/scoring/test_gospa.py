from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import testbed
from tests.scenes import scenario

angles = st.lists(st.integers(-40, 40).map(lambda n: n / 2), max_size=4)


def assignments(truth, found):
    """The errors under every partial assignment."""
    for count in range(min(len(truth), len(found)) + 1):
        for chosen in combinations(truth, count):
            for partners in permutations(found, count):
                yield np.abs(np.subtract(chosen, partners))


@given(angles, angles)
def test_scores_match_equations_70_and_74_by_brute_force(truth, found):
    scores = testbed.gospa([truth], [found])
    errors = list(assignments(truth, found))
    best = min(e.sum() + 5 * (len(truth) + len(found) - 2 * len(e)) for e in errors)
    assert scores.gospa[0] == pytest.approx(best)
    assert scores.localisation + scores.missed + scores.false == pytest.approx(best)
    assert np.nansum(np.abs(scores.error_deg)) == pytest.approx(scores.localisation[0])
    if truth:
        squares = min((e**2).sum() + 100 * (len(truth) - len(e)) for e in errors)
        assert scores.rmse[0] == pytest.approx(np.sqrt(squares / len(truth)))


def test_empty_steps_count_in_the_mean():
    scores = testbed.gospa([[], [0], [], [0, 50]], [[], [], [7], [2, 80, np.nan]])
    assert scores.gospa.tolist() == [0, 5, 5, 12]
    rmse = (10 + np.sqrt(52)) / 2
    expected = {"gospa": 5.5, "localisation": 0.5, "missed": 2.5, "false": 2.5, "rmse": rmse}
    expected["pooled_rmse"] = np.sqrt((100 + 52) / 2)
    assert scores.means() == pytest.approx(expected)
    assert testbed.gospa([[]], [[3]]).means()["rmse"] is None


def test_bearings_wrap_and_the_two_endfires_stay_apart():
    assert testbed.gospa([[179]], [[-179]]).error_deg.tolist() == [2]
    assert testbed.gospa([[89]], [[-89]]).gospa.tolist() == [10]


def test_a_flat_list_is_refused_as_ambiguous():
    with pytest.raises(testbed.InputError, match="for each step"):
        testbed.gospa([10, 20], [21, 11])


def test_ties_do_not_depend_on_order():
    first, second = (testbed.gospa([[0]], [found]) for found in ([-1, 1], [1, -1]))
    assert np.nansum(first.error_deg) == np.nansum(second.error_deg)


def test_assignment_points_at_the_rows_as_given():
    assert testbed.gospa([[30, 0], [5]], [[1, 70, 29], [6]]).truth_row.tolist() == [1, -1, 0, 2]


def test_coverage_counts_assigned_detections_and_the_cutoff_is_a_setting():
    def three(snapshots, setup):
        return testbed.Detections([21, -18, 60], std_deg=[0.6, 1.0, 0.1])

    sources = [{"angle": 20}, {"angle": -20}]
    summary = testbed.run(scenario({"scoring.cutoff": 4}, sources=sources), three).summary["three"]
    assert (summary["coverage"], summary["gospa"]) == (0.5, 5)
