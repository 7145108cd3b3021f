"""What SVALSE carries from step to step."""

import numpy as np
import pytest

from testbed_estimators.valse import Svalse
from tests.estimators.valse.scenes import build, plane_waves, sorted_angles, track


def tracks_by_angle(step):
    return step.track[np.argsort(step.angle_deg)].tolist()


def test_the_default_process_noise_is_the_papers():
    assert 1 / build(Svalse).solver.transition.variance == pytest.approx(148, abs=0.5)


def test_less_process_noise_averages_a_still_source_over_more_steps():
    data = plane_waves([10], snr_db=15, steps=100)

    def error(process_noise_deg):
        steps = track(Svalse, data, process_noise_deg=process_noise_deg)[50:]
        return np.mean([abs(step.angle_deg - 10).min() for step in steps])

    assert error(0) < error(1.5) / 2


def test_moving_sources_keep_their_identities():
    paths_deg = np.linspace([-50, 0, 45], [-21, 0, 30], 30)
    steps = track(Svalse, plane_waves(paths_deg, steps=30))
    identities = {
        tuple(step.track[abs(step.angle_deg - angle).argmin()] for angle in angles)
        for step, angles in zip(steps, paths_deg, strict=True)
    }
    assert [sorted(tracks) for tracks in identities] == [[0, 1, 2]]


@pytest.mark.parametrize(("silent_steps", "resumes"), [(1, True), (5, True), (6, False)])
def test_a_source_resumes_its_track_after_a_short_silence(silent_steps, resumes):
    levels = np.ones((silent_steps + 4, 2))
    levels[2:-2, 1] = 0
    steps = track(Svalse, plane_waves([-30, 20], snr_db=30, steps=len(levels), levels=levels))
    assert [len(step) for step in steps] == levels.sum(axis=1).tolist()
    first, second = tracks_by_angle(steps[0])
    assert tracks_by_angle(steps[-1]) == [first, second if resumes else 2]


def test_a_source_elsewhere_gets_a_new_identity():
    steps = track(Svalse, plane_waves([[-30], [-30], [20], [20]], steps=4))
    assert [step.track.tolist() for step in steps] == [[0], [0], [1], [1]]


def test_lost_steps_keep_the_tracks_and_widen_the_prediction():
    estimator = build(Svalse)
    first, last = plane_waves([-30, 20], snr_db=60, steps=2)
    before = estimator.step(first[np.newaxis])
    for _ in range(9):
        estimator.step(np.zeros((1, 1, 15), complex))
    assert abs(estimator.solver.prior.angle[0]) == pytest.approx(148 / 10, rel=0.01)
    assert tracks_by_angle(estimator.step(last[np.newaxis])) == tracks_by_angle(before)


def test_sources_that_stop_are_not_reported_for_ever():
    levels = np.repeat([[1, 1, 1], [0, 0, 0]], [5, 100], axis=0)
    steps = track(Svalse, plane_waves([-30, 0, 20], steps=105, levels=levels))
    assert np.median([len(step) for step in steps[5:]]) == 0


@pytest.mark.parametrize(
    ("parameters", "counts"),
    [
        ({}, [1, 2, 1]),
        ({"activation": 0}, [1, 1, 1]),
        ({"deactivation": 0, "merge_beamwidths": 0}, [1, 2, 2]),
        ({"activation": 1, "merge_beamwidths": 0, "deactivation": 0}, [1, 14, 14]),
        ({"activation": 0, "deactivation": 1}, [1, 0, 1]),
    ],
)
def test_probabilities_of_0_and_1_are_certain(parameters, counts):
    data = plane_waves([-30, 20], snr_db=25, steps=3, levels=[[1, 0], [1, 1], [1, 0]])
    assert [len(step) for step in track(Svalse, data, **parameters)] == counts


def test_copies_of_old_sources_leave_room_for_a_new_one():
    data = plane_waves([-30, 20], snr_db=25, steps=16, levels=[[1, 0]] * 12 + [[0, 1]] * 4)
    for step in track(Svalse, data, activation=1)[12:]:
        assert np.abs(step.angle_deg - 20).min(initial=90) < 1


def test_a_long_array_keeps_paths_that_are_under_1_5_degrees_apart():
    positions = np.arange(64.0)
    for step in track(Svalse, plane_waves([0, 1.2], positions, snr_db=30, steps=5), positions):
        np.testing.assert_allclose(sorted_angles(step), [0, 1.2], atol=0.05)


def test_merged_sources_are_reported_once_between_the_two():
    data = plane_waves([-3, 3], snr_db=40, snapshots=200)
    [apart], [merged] = track(Svalse, data), track(Svalse, data, merge_beamwidths=1)
    np.testing.assert_allclose(sorted_angles(apart), [-3, 3], atol=0.01)
    np.testing.assert_allclose(merged.angle_deg, [0], atol=0.05)
