"""From the phase step between neighbours on a lattice to a direction."""

import numpy as np

from testbed import Setup
from testbed_estimators._common.arrays import Complexes, Floats

_ROUNDING = 1e-9


def angles_of_roots(roots: Complexes, setup: Setup) -> Floats:
    """The angles β in the sector for which exp(−j·2π·spacing/λ·sin β) has the roots' phases.

    A root with no such angle is left out. Of several, the nearest to the sector's middle is taken.
    """
    assert setup.lattice is not None
    period = setup.wavelengths[0] / setup.lattice.spacing
    low, high = np.sin(np.radians(setup.sector_deg))
    sines = -np.angle(roots[np.abs(roots) > _ROUNDING]) / (2 * np.pi) * period
    sines -= period * np.round((sines - (low + high) / 2) / period)
    sines = sines[(sines >= low - _ROUNDING) & (sines <= high + _ROUNDING)]
    return np.asarray(np.clip(np.degrees(np.arcsin(np.clip(sines, -1, 1))), *setup.sector_deg))
