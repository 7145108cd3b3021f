"""Multichannel time series, which are read a stretch at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testbed.recordings.variables import Variable

#: Real numbers of whatever type the file has: the narrower, the faster they are looked through.
Samples = NDArray[Any]


@dataclass(frozen=True)
class Series:
    """An open time series.

    Attributes:
        channels: How many channels the file has.
        samples: How many samples each channel has.
        read: From the first sample and a count, an array of shape (channel, sample), which the
            next call may overwrite. It is shorter than asked where the file breaks off.
        sample_rate: Samples a second, if the file states it.
        full_scale: The greatest value that the format holds, if it has one.
    """

    channels: int
    samples: int
    read: Callable[[int, int], Samples]
    sample_rate: float | None = None
    full_scale: float | None = None


def array_series(variable: Variable, element_axis: int) -> Series:
    """A real matrix as a time series."""

    def read(first: int, count: int) -> Samples:
        span, every = slice(first, first + count), slice(None)
        values = variable.part((span, every)).T if element_axis else variable.part((every, span))
        return np.ascontiguousarray(values)

    full_scale = float(np.iinfo(variable.dtype).max) if variable.dtype.kind == "i" else None
    shape = variable.shape
    return Series(shape[element_axis], shape[1 - element_axis], read, full_scale=full_scale)
