"""Agreement with the authors' programs, with the literal equations, and between schedules."""

import numpy as np
import pytest

import testbed
from testbed_estimators.valse import Svalse, Valse
from tests.estimators.valse.oracle import Oracle
from tests.estimators.valse.scenes import (
    BOTH,
    PAPER,
    SCENES,
    SHUFFLED_WITH_GAPS,
    build,
    plane_waves,
    reference,
    sorted_angles,
    track,
)
from tests.measured import MEASURED


def mean_gospa(truth_deg, angles_deg):
    return np.mean(testbed.gospa(truth_deg, angles_deg).gospa)


@pytest.mark.parametrize("sweeps", ["accelerated", "plain"])
@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("kind", BOTH)
def test_the_reference_runs_match_the_authors(kind, scene, sweeps):
    run = reference(scene)
    theirs = run[f"{kind.name}_deg"]
    ours = [step.angle_deg for step in track(kind, run["snapshots"][:, None], sweeps=sweeps)]
    their_gospa = mean_gospa(run["truth_deg"], theirs)
    assert mean_gospa(run["truth_deg"], ours) <= max(1.1 * their_gospa, their_gospa + 0.3)
    if kind is Svalse:
        assert np.mean(np.isfinite(theirs).sum(axis=1) == [len(step) for step in ours]) >= 0.85


def test_the_mixture_gives_the_authors_angles():
    run = reference("three-static")
    ours = track(Svalse, run["snapshots"][:3, None], posterior="mixture")
    theirs = np.sort(run["svalse_deg"][:3])[:, :3]
    np.testing.assert_allclose([sorted_angles(step) for step in ours], theirs, atol=0.05)


def test_the_20_db_start_alone_improves_valse():
    run = reference("six-sources")
    steps = track(Valse, run["snapshots"][:, None], noise_start="snr")
    gospa = mean_gospa(run["truth_deg"], [step.angle_deg for step in steps])
    assert gospa < 0.85 * mean_gospa(run["truth_deg"], run["valse_deg"])


@pytest.mark.parametrize("kind", BOTH)
@pytest.mark.parametrize(
    ("positions", "snapshots"), [(PAPER, 1), (SHUFFLED_WITH_GAPS, 3), (SHUFFLED_WITH_GAPS, 40)]
)
def test_plain_sweeps_follow_the_literal_equations(kind, positions, snapshots):
    data = plane_waves([-50, 1, 2, 9], positions, snr_db=25, steps=4, snapshots=snapshots)
    kappa_r = (np.pi * np.sin(np.radians(1.5))) ** -2
    oracle = Oracle(positions.astype(int), kind is Svalse, kappa_r, max_sweeps=25)
    found = track(kind, data, positions, sweeps="plain", max_sweeps=25)
    for step, detections in zip(data, found, strict=True):
        theta, weights = oracle.step(step.T)
        angles_deg = np.degrees(np.arcsin(-theta / np.pi))
        np.testing.assert_allclose(detections.angle_deg, angles_deg, atol=1e-4)
        np.testing.assert_allclose(detections.amplitude[:, 0], weights, atol=1e-4)


@pytest.mark.parametrize(
    ("elements", "angles_deg", "snr_db"),
    [
        (6, [-20, 30], 15),
        (15, [-50, 0, 40], 3),
        (15, [-3, 4, 60], 40),
        (32, [-60, -10, -6, 25, 70], 10),
        (64, [-21, -14, -11.5, -4, -2, 3, 5.5, 12, 20], 20),
    ],
)
def test_both_schedules_reach_the_same_fixed_points(elements, angles_deg, snr_db):
    positions = np.arange(float(elements))
    fast, plain = (build(Valse, positions, sweeps=sweeps) for sweeps in ("accelerated", "plain"))
    ours, theirs, sweeps = [], [], []
    for step in plane_waves(angles_deg, positions, snr_db=snr_db, steps=20):
        ours.append(fast.step(step[np.newaxis]).angle_deg)
        theirs.append(plain.step(step[np.newaxis]).angle_deg)
        sweeps.append((fast.solver.sweeps, plain.solver.sweeps))
    alike = testbed.gospa(theirs, ours).gospa < 0.01
    assert np.mean(alike) > 0.5
    # The ELBO has many peaks, and at a high SNR plain sweeps may stall short of any.
    truth = [angles_deg] * len(ours)
    closer = testbed.gospa(truth, ours).gospa < testbed.gospa(truth, theirs).gospa
    assert np.mean(alike | closer) >= 0.9
    fast_sweeps, plain_sweeps = np.sum(sweeps, axis=0)
    assert fast_sweeps < plain_sweeps / 2


def test_the_elba_arrivals_are_physical():
    file = MEASURED / "elba" / "elba-170hz.npy"
    if not file.exists():
        pytest.skip("the North Elba recording is not here")
    setup = testbed.Setup(testbed.Array.line(48, 2.0), [169.9219], 1515.0)
    found = Svalse(setup).step(np.load(file)[np.newaxis])
    assert 5 <= len(found) <= 10
    assert np.abs(found.angle_deg).max() < 27
    for beamformer_peak in (6.1, -4.5, -12.2):
        assert np.abs(found.angle_deg - beamformer_peak).min() < setup.beamwidth_deg / 2
