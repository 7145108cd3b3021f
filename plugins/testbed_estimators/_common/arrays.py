"""Names for kinds of NumPy array, and the scaling that keeps their squares in range."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_LEAST_POWER_RATIO = 1e-30


def normalised(snapshots: Complexes) -> tuple[Complexes, float]:
    """The data with a greatest part of 1, and the decibels taken off. It must not be all 0."""
    parts = np.ascontiguousarray(snapshots, dtype=np.complex128).view(np.float64)
    scale = float(np.abs(parts).max())
    return (parts / scale).view(np.complex128), 20 * math.log10(scale)


def decibels(power: Floats, level_db: float = 0.0) -> Floats:
    """Powers of normalised data in the data's own unit. A power of 0 stays finite."""
    return np.asarray(10 * np.log10(np.maximum(power, _LEAST_POWER_RATIO)) + level_db)


def compressed(snapshots: Complexes) -> Complexes:
    """Rows, no more than there are elements, whose outer products sum to the sample covariance.

    Both have the shape (frequency, row, element).
    """
    count, elements = snapshots.shape[1:]
    rows = np.asarray(np.linalg.qr(snapshots, mode="r")) if count > elements else snapshots
    return np.ascontiguousarray(rows / math.sqrt(count))
