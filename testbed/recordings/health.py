"""Finding the channels that are dead, clipped or not finite."""

from collections.abc import Sequence

import numpy as np

from testbed.arrays import Bools, Complexes, Floats
from testbed.errors import InputError, warn
from testbed.geometry import Array
from testbed.recordings.series import Samples

_FAINT_DB = 40.0
_AT_FULL_SCALE = 3
# Clipping piles samples up on one value. A quantised sine has at most 2.4 times as many samples on
# its last value as on the one before.
_PILED_UP = 5
_PILE_RATIO = 4
_MOST_NAMED = 16


class Monitor:
    """Watches a time series go by, for what its snapshots would not show."""

    def __init__(self, channels: int, full_scale: float | None) -> None:
        self._full_scale = full_scale or np.inf
        self._peaks = np.zeros(channels)
        self._swing = np.zeros(channels)
        self._blocks = 0
        self.clipped = np.zeros(channels, dtype=bool)

    @property
    def swing(self) -> Floats:
        """Each channel's mean distance from the lowest to the highest sample of a block."""
        return self._swing / self._blocks

    def watch(self, blocks: Samples) -> Bools:
        """From blocks of shape (channel, block, sample), which of them hold just one value."""
        low, high = blocks.min(axis=-1), blocks.max(axis=-1)
        swing = high - low
        varies = np.isfinite(swing) & (swing > 0)
        self._swing += swing.sum(axis=1, where=varies)
        self._blocks += blocks.shape[1]
        # Only a block that reaches the channel's peak so far can be clipped, and few do.
        peaks = np.where(varies, np.maximum(high, -low), -1)
        highest = peaks.max(axis=1)
        for channel in np.flatnonzero((highest >= self._peaks) & ~self.clipped):
            self._peaks[channel] = highest[channel]
            reaching = blocks[channel, peaks[channel] == highest[channel]]
            self.clipped[channel] = self._is_clipped(reaching, highest[channel])
        return np.asarray(swing == 0)

    def _is_clipped(self, samples: Samples, peak: float) -> bool:
        sizes = np.abs(samples)
        count = np.count_nonzero(sizes == peak)
        if peak >= self._full_scale:
            return np.count_nonzero(sizes >= self._full_scale) >= _AT_FULL_SCALE
        if count < _PILED_UP:
            return False
        below = np.count_nonzero(sizes == sizes.max(where=sizes < peak, initial=0))
        return count > _PILE_RATIO * below


def check_channels(
    data: Complexes, array: Array, channels: Sequence[int], monitor: Monitor | None = None
) -> Array:
    """Warn of bad channels, and return the array with those that are of no use marked dead.

    Args:
        data: Shape (step, frequency, snapshot, element).
        array: Its dead elements are passed over.
        channels: For each element, its channel in the file, from 0.
        monitor: What the time series showed, if there was one.
    """

    def report(found: Bools, problem: str) -> None:
        if found.any():
            warn(f"{_names(found, channels)}: {problem}")

    working = array.working
    broken = ~np.isfinite(data).all(axis=(1, 2))
    silent = ~data.any(axis=(1, 2))
    # Where no channel has anything, the fault is the step's and not a channel's.
    alive = ~(broken | silent)[:, working].all(axis=1)
    if not alive.any():
        raise InputError("every channel is constant or not finite; check the file and the variable")
    not_finite = working & (broken[alive].mean(axis=0) > 0.5)
    dead = working & ~not_finite & (broken | silent)[alive].all(axis=0)
    report(not_finite, "not finite in most steps; left out as dead")
    report(dead, "dead, with no signal at all; left out")
    working &= ~(not_finite | dead)
    if working.sum() < 2:
        raise InputError("fewer than two channels hold a signal; check the file and --channels")
    report(working & broken.any(axis=0), "not finite in some steps, which are lost")
    report(working & silent[alive].any(axis=0), "dead in some steps; to leave out, use --dead")
    level = monitor.swing if monitor else np.nan_to_num(np.abs(data), posinf=0).max(axis=(0, 1, 2))
    faint = level < np.median(level[working]) * 10 ** (-_FAINT_DB / 20)
    report(working & faint, f"over {_FAINT_DB:g} dB under the rest; if dead, use --dead")
    if monitor:
        report(working & monitor.clipped, "clipped, which distorts; to leave out, use --dead")
    dead_numbers = (np.flatnonzero(~working) + 1).tolist()
    return Array(array.positions, vertical=array.vertical, dead=dead_numbers)


def _names(found: Bools, channels: Sequence[int]) -> str:
    names = [
        f"channel {channels[n] + 1}" + (f" (element {n + 1})" if channels[n] != n else "")
        for n in np.flatnonzero(found)
    ]
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
