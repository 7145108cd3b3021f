"""The priors of the tracker, and the records that its kernels share.

A *place* is a direction in beamwidths: the sine of the angle on a line array, the bearing on a
planar one. Time is in steps, and a source's power is its ratio to the step's noise variance.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Ints: TypeAlias = NDArray[np.int64]
#: One element of a structured array, whose fields compiled code reads as attributes.
Record: TypeAlias = Any
Records: TypeAlias = NDArray[Any]

# The columns of MOTIONS. SHARE is that of new sources, and of those that change their motion, which
# they do at each step with the probability LEAVE. KEEP is the part that outlasts a step. WALK, PUSH
# and JERK are the deviations of one step's change in place, rate and acceleration, and FIRST those
# of a new source.
SHARE, LEAVE, KEEP_RATE, KEEP_ACCELERATION, WALK, PUSH, JERK, FIRST_RATE, FIRST_ACCELERATION = range(9)
# Each family is a ladder of scales, so that the data choose the scale as well as the kind.
MOTIONS = np.array(
    [
        (0.45, 0.002, 0, 0, 0, 0, 0, 0, 0),  # Stationary.
        (0.03, 0.01, 0, 0, 0.015, 0, 0, 0, 0),  # Wandering.
        (0.04, 0.01, 0, 0, 0.05, 0, 0, 0, 0),
        (0.05, 0.01, 0, 0, 0.15, 0, 0, 0, 0),
        (0.03, 0.02, 0, 0, 0.5, 0, 0, 0, 0),
        (0.08, 0.01, 1, 0, 0, 0.0002, 0, 0.03, 0),  # Steadily moving.
        (0.14, 0.01, 1, 0, 0, 0.0005, 0, 0.15, 0),
        (0.08, 0.01, 1, 0.97, 0, 0, 0.0012, 0.15, 0.005),  # Turning.
        (0.04, 0.02, 1, 0.9, 0, 0, 0.01, 0.3, 0.02),
        (0.03, 0.1, 0.98, 0, 0, 0.04, 0, 0.5, 0),  # Swerving.
        (0.03, 0.2, 0.95, 0, 0, 0.2, 0, 0.8, 0),
    ],
)
KINDS = len(MOTIONS)

# A source's habit is steady, flickering now and then, flickering often, paused or gone.
STEADY, PAUSED, GONE = 0, 3, 4
HABITS = 5
#: The probability that a source of each habit sounds at a step.
SOUNDING = np.array([1.0, 0.9, 0.6, 0.0, 0.0])
#: The habits of new sources.
FIRST_HABITS = np.array([0.9, 0.04, 0.06, 0.0, 0.0])
#: From the row's habit to the column's, in one step.
HABIT_CHANGES = np.array(
    [
        [0.989, 0.0005, 0.0005, 0.005, 0.005],
        [0.01, 0.97, 0.01, 0.005, 0.005],
        [0.005, 0.005, 0.98, 0.005, 0.005],
        [0.03, 0.005, 0.015, 0.9, 0.05],
        [0.0, 0.0, 0.0, 0.0, 1.0],
    ]
)

TRACK = np.dtype(
    [
        ("used", "?"),
        ("identity", "i8"),  # −1 until it is first reported.
        ("age", "i8"),
        ("habit", "f8", (HABITS,)),
        ("weight", "f8", (KINDS,)),  # Of each motion, with the Gaussian that it implies
        ("mean", "f8", (KINDS, 3)),  # for place, rate and acceleration.
        ("covariance", "f8", (KINDS, 3, 3)),
        ("snr_weight", "f8"),  # How many snapshots the belief about its power is worth.
        ("log_power", "f8"),  # In the data's unit, for the report alone.
        ("log_odds", "f8"),  # That it sounds at this step, before the data.
        # What this step's data say: the log odds that it sounds, and the log-likelihood
        # of its place u, which is pull·(u − place) − information·(u − place)²/2.
        ("verdict", "f8"),
        ("place", "f8"),
        ("pull", "f8"),
        ("information", "f8"),
        ("step_log_power", "f8"),
    ],
    align=True,
)

MODEL = np.dtype(
    [
        ("is_line", "?"),
        ("unit", "f8"),  # One beamwidth, as a sine or in radians.
        ("period", "f8"),  # Places this far apart look alike; 0 if none do.
        ("low", "f8"),  # The sector, as places.
        ("high", "f8"),
        ("snapshots", "f8"),
        ("least_snr", "f8"),  # At one element and frequency.
        ("birth_density", "f8"),  # New sources a step and a beamwidth.
        ("source_density", "f8"),  # Sources a beamwidth, where nothing is known yet.
        ("motions", "f8", (KINDS, 9)),
        ("changes", "f8", (HABITS, HABITS)),
        ("first", "f8", (HABITS,)),
        ("k", "f8", (24,)),
    ],
    align=True,
)
