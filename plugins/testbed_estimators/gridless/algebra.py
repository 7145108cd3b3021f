"""Small numerical pieces that the kernels share."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed_estimators._compile import kernel


@kernel
def invert(matrix: NDArray[Any]) -> float:
    """Invert a positive definite matrix in place, and return the log of its determinant.

    At these sizes, Gauss-Jordan elimination is done before LAPACK has checked its arguments.
    """
    size = len(matrix)
    log_determinant = 0.0
    for pivot in range(size):
        value = max(matrix[pivot, pivot].real, 1e-100)
        log_determinant += math.log(value)
        matrix[pivot, pivot] = 1.0
        for column in range(size):
            matrix[pivot, column] *= 1 / value
        for row in range(size):
            if row != pivot:
                factor = matrix[row, pivot]
                matrix[row, pivot] = 0.0
                for column in range(size):
                    matrix[row, column] -= factor * matrix[pivot, column]
    return log_determinant


@kernel
def squared(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def offset(place: float, origin: float, period: float) -> float:
    """From `origin` to `place` by the shortest way."""
    difference = place - origin
    return difference - period * np.rint(difference / period) if period else difference
