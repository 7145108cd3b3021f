"""A scenario's `[recording]` table."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationInfo, field_validator

from testbed.errors import InputError, located
from testbed.sensing import Setup
from testbed.settings import Settings, folder_of
from testbed.snapshots import Snapshots
from testbed.truth import Trial


class Recording(Settings):
    """A file of measured data, in place of sources."""

    file: Path = Field(description="The data.")

    @field_validator("file")
    @classmethod
    def _from_folder(cls, file: Path, info: ValidationInfo) -> Path:
        return (folder_of(info) / file).absolute()

    def read(self, setup: Setup) -> Trial:
        """The snapshots, on the array, frequencies, sound speed and sector of `setup`."""
        with located(str(self.file)):
            return Trial(as_snapshots(read_npy(self.file), setup))


def read_npy(file: Path) -> NDArray[Any]:
    """The array in a .npy file."""
    try:
        return np.asarray(np.load(file, allow_pickle=False))
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{file}: cannot be read as .npy ({error}); check the file") from None


def as_snapshots(data: NDArray[Any], setup: Setup) -> Snapshots:
    """Snapshots from an array of shape (step, element) or (step, frequency, snapshot, element)."""
    data = data[:, np.newaxis, np.newaxis] if data.ndim == 2 else data
    if data.ndim != 4 or not np.iscomplexobj(data):
        raise InputError(f"holds {data.dtype} of shape {data.shape}; give complex (step, element)")
    sized = Setup(
        setup.array,
        setup.frequencies,
        setup.sound_speed,
        snapshots=data.shape[2],
        sector_deg=setup.sector_deg,
    )
    return Snapshots(data, sized)
