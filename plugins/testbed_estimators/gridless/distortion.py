"""Wavefronts that are not plane, or an array that is not as stated.

Either leaves a strong source with *satellites*: weak plane waves that make up its shape. Unlike
other sources they keep their phase to it. A few such waves may be real paths. Where there are more,
they are not reported, and the noise gets a floor that rises until only a few are left.
"""

import math
from typing import NamedTuple

import numpy as np

from testbed_estimators._compile import kernel
from testbed_estimators.gridless.algebra import offset, squared
from testbed_estimators.gridless.model import Complexes, Floats, Ints, Record, Records

_FEW = 2.1
#: The change in the log of the noise for each satellite over and under that number, at each step.
_RISE, _FALL = 0.25, 0.01
_HIGHEST_FLOOR = 0.2
_MEMORY_STEPS = 15
#: The power, over that of its source, under which a wave counts as a satellite; and as one and a
#: half, since so faint an echo is seldom real.
_WEAK, _FAINT = 0.1, 0.015
#: The power under which it is held back: far from its source, and added to that beside it.
_FAR, _NEAR = 0.05, 0.2
# Two waves keep their phase if its changes have a mean cosine over a half, and are independent
# if under this. Either takes a lead of some steps.
_LOCKED, _UNLOCKED, _LEAD = 0.5, 0.4, 1.5
_AGREEMENT, _COMPARISONS = range(2)


class Sources(NamedTuple):
    """The best explanation of a step.

    Attributes:
        members: The tracks that sound.
        amplitudes: Shape (frequency, snapshot, member).
        noise_share: The share of the data's power that they leave as noise.
    """

    members: Ints
    amplitudes: Complexes
    noise_share: float


class Distortion:
    """The phases between tracks.

    Attributes:
        floor: The share of the data's power that is taken as noise; 0 while wavefronts seem plane.
    """

    def __init__(self, slots: int, tones: int) -> None:
        self.floor = 0.0
        self.phasors = np.zeros((slots, slots, tones), complex)
        self.locks = np.zeros((2, slots, slots))

    def review(self, tracks: Records, sources: Sources, sounded: Floats, model: Record) -> None:
        """Move the floor, and clear `sounded` for the tracks to hold back."""
        _compare_phases(tracks, sources.members, sources.amplitudes, self.phasors, self.locks)
        count = _satellites(tracks, sources.members, self.locks, self.floor > 0, sounded, model)
        growth = math.expm1((count - _FEW) * (_RISE if count > _FEW else _FALL))
        floor = self.floor + (self.floor + sources.noise_share) * growth
        self.floor = min(max(floor, 0.0), _HIGHEST_FLOOR)


@kernel
def _compare_phases(
    tracks: Records, members: Ints, amplitudes: Complexes, phasors: Complexes, locks: Floats
) -> None:
    """Add the cosine of the change in each pair's phase, since they last sounded, to `locks`."""
    for index in range(len(tracks)):
        is_new = not tracks[index].used or tracks[index].age == 0
        if is_new and phasors[index, index, 0] != 0:
            _forget(index, phasors, locks)
    tones, columns, count = amplitudes.shape
    keep = 1 - 1 / (_MEMORY_STEPS * tones)
    for first in range(count):
        for second in range(count):
            lock = locks[:, members[first], members[second]]
            for tone in range(tones):
                cross, last = 1e-150 + 0j, phasors[members[first], members[second], tone]
                for column in range(columns):
                    row = amplitudes[tone, column]
                    cross += row[first] * row[second].conjugate()
                cross *= 1 / math.sqrt(squared(cross))
                lock[_AGREEMENT] = keep * lock[_AGREEMENT] + (cross * last.conjugate()).real
                lock[_COMPARISONS] = keep * lock[_COMPARISONS] + squared(last)
                phasors[members[first], members[second], tone] = cross


@kernel
def _forget(index: int, phasors: Complexes, locks: Floats) -> None:
    for other in range(len(phasors)):
        for row in range(len(locks)):
            locks[row, index, other] = locks[row, other, index] = 0.0
        for tone in range(phasors.shape[2]):
            phasors[index, other, tone] = phasors[other, index, tone] = 0j


@kernel
def _satellites(
    tracks: Records, members: Ints, locks: Floats, hold: bool, sounded: Floats, model: Record
) -> float:
    """Count the tracks shown to be satellites. With `hold`, clear all not shown to be otherwise."""
    count = 0.0
    for index in members:
        least = 1.0
        for other in members:
            ratio = math.exp(min(tracks[index].log_power - tracks[other].log_power, 0.0))
            apart = offset(tracks[index].place, tracks[other].place, model.period)
            agreement, comparisons = (
                locks[_AGREEMENT, index, other],
                locks[_COMPARISONS, index, other],
            )
            if agreement > _LOCKED * comparisons + _LEAD:
                least = min(least, ratio)
            is_free = agreement < _UNLOCKED * comparisons - _LEAD
            if hold and not is_free and ratio < _FAR + _NEAR / (1 + apart**2):
                sounded[index] = 0.0
        count += (least < _WEAK) + 0.5 * (least < _FAINT)
    return count
