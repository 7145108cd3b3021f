"""The one reader of tables that people type: positions, profiles, tracks and truth."""

from pathlib import Path

import numpy as np

from testbed.arrays import Floats
from testbed.errors import InputError
from testbed.text import read_text


def read_positions(path: Path) -> Floats:
    """Element positions in metres: shape (element,) or (element, 2)."""
    lines = read_text(path).replace(",", " ").splitlines()
    try:
        return np.loadtxt(lines)
    except ValueError as error:
        raise InputError(f"{path}: {error}; give one row of metres for each element") from None
