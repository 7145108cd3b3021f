"""Estimators on measured data, without a scenario file."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from testbed.choices import EstimatorSpec, choose
from testbed.errors import InputError, collected_warnings
from testbed.geometry import Array
from testbed.recordings.recording import as_snapshots, read_npy
from testbed.results.result import Result
from testbed.running import DEFAULT_ESTIMATORS, evaluate
from testbed.sensing import Setup
from testbed.tables import read_positions
from testbed.truth import Trial


def estimate(
    data: str | Path | ArrayLike,
    estimators: EstimatorSpec | Iterable[EstimatorSpec] | None = None,
    *,
    frequency: float | Sequence[float],
    sound_speed: float,
    spacing: float | None = None,
    positions: str | Path | ArrayLike | None = None,
    dead: Sequence[int] = (),
    sector: tuple[float, float] | None = None,
    progress: bool = True,
) -> Result:
    """Run estimators on a file or an array of measured data."""
    with collected_warnings() as warnings:
        choices = choose(estimators or DEFAULT_ESTIMATORS)
        values = read_npy(Path(data)) if isinstance(data, str | Path) else np.asarray(data)
        if spacing is not None and positions is None:
            array = Array.line(values.shape[-1], spacing, dead=dead)
        elif positions is not None and spacing is None:
            if isinstance(positions, str | Path):
                positions = read_positions(Path(positions))
            array = Array(positions, dead=dead)
        else:
            raise InputError("give the array as either --spacing or --positions")
        snapshots = as_snapshots(values, Setup(array, frequency, sound_speed, sector_deg=sector))
        title = Path(data).name if isinstance(data, str | Path) else "Measured data"
        return evaluate(Trial(snapshots), choices, warnings, title=title, progress=progress)
