"""Arrays and data for these tests, made from the closed form of a plane wave."""

from pathlib import Path

import numpy as np

import testbed
from testbed_estimators.valse import Svalse, Valse

ROOT = Path(__file__).parents[3]
SCENES = ["six-sources", "dropouts", "staged", "three-static"]
BOTH = [Valse, Svalse]

#: Metres. The wavelength is 2 m, so whole numbers are half-wavelength lattice points.
PAPER = np.arange(15.0)
SHUFFLED_WITH_GAPS = np.array([9.0, 0, 1, 4, 5, 13, 11, 14, 7, 2, 6])


def build(kind, positions=PAPER, *, snapshots=1, sector_deg=None, **parameters):
    array = testbed.Array(positions)
    setup = testbed.Setup(array, [750.0], 1500.0, snapshots=snapshots, sector_deg=sector_deg)
    return kind(setup, kind.Parameters(**parameters))


def track(kind, data, positions=PAPER, **options):
    """The detections for `data` of shape (step, snapshot, element)."""
    estimator = build(kind, positions, snapshots=data.shape[1], **options)
    return [estimator.step(snapshots[np.newaxis]) for snapshots in data]


def steering(angles_deg, positions=PAPER):
    return np.exp(-1j * np.pi * np.sin(np.radians(angles_deg))[..., np.newaxis] * positions)


def unit_noise(rng, shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def plane_waves(angles_deg, positions=PAPER, *, snr_db=20, steps=1, snapshots=1, levels=1, seed=0):
    """Sources of random phase in white noise. `angles_deg` and `levels` may have a step axis."""
    rng = np.random.default_rng(seed)
    angles_deg = np.asarray(angles_deg, float)
    phases = rng.random((steps, snapshots, angles_deg.shape[-1]))
    amplitudes = np.exp(2j * np.pi * phases) * np.atleast_1d(levels)[..., np.newaxis, :]
    signal = amplitudes @ steering(angles_deg, positions)
    return signal + 10 ** (-snr_db / 20) * unit_noise(rng, signal.shape)


def reference(scene):
    with np.load(ROOT / "tests" / "reference" / f"{scene}.npz") as file:
        return dict(file)


def sorted_angles(detections):
    return np.sort(detections.angle_deg)
