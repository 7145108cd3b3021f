"""Arrays and snapshots for the tests of the baselines."""

import numpy as np

from testbed import Array, Setup, list_plugins

LINE = Array.line(15, 3.75)
GAPS = Array(np.delete(LINE.positions, [3, 8]))
BACKWARDS = Array(100 - LINE.positions)
SHUFFLED = Array(np.random.default_rng(0).permutation(LINE.positions))
UNEVEN = Array(LINE.positions + np.random.default_rng(0).uniform(-1, 1, 15))
CIRCLE = Array.circle(15, 7.0)
DENSE = Array.line(15, 1.5)


def setup_of(array=LINE, frequencies=200, **form):
    return Setup(array, frequencies, 1500, **form)


def build(name, setup, **parameters):
    estimator = list_plugins().estimators[name]
    return estimator(setup, estimator.Parameters(**parameters))


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def noisy(setup, angles_deg, snr_db, rng):
    """One step with sources of magnitude 1 and random phase."""
    shape = len(setup.frequencies), setup.snapshots
    amplitudes = np.exp(2j * np.pi * rng.random((*shape, len(angles_deg))))
    noise = 10 ** (-snr_db / 20) * gaussian(rng, *shape, setup.array.elements)
    return amplitudes @ setup.steering(angles_deg) + noise


def exact(setup, angles_deg, noise=0.01, coherent=False):
    """One snapshot for each element, whose sample covariance is exactly A·P·Aᴴ + noise·I."""
    waves = setup.steering(angles_deg)
    waves = waves.sum(axis=1, keepdims=True) if coherent else waves
    covariance = waves.swapaxes(1, 2) @ waves.conj() + noise * np.eye(setup.array.elements)
    return np.sqrt(setup.array.elements) * np.linalg.cholesky(covariance).swapaxes(1, 2)


def angles(found):
    return np.sort(found.angle_deg)
