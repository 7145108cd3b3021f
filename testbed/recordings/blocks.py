"""Streaming a time series into snapshots, a few blocks at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from testbed import limits
from testbed.arrays import Bools, Complexes, Floats
from testbed.errors import InputError, warn
from testbed.progress import Progress
from testbed.recordings.health import Monitor
from testbed.recordings.options import Reading
from testbed.recordings.series import Samples, Series
from testbed.recordings.tones import FixedTones, SearchedTones, taper

# Few enough to stay in the processor's cache from one pass over them to the next.
_SAMPLES_AT_A_TIME = 2**18
_CLEAR_BINS = 2


@dataclass(frozen=True)
class Framing:
    """Where the blocks lie. Lengths are in samples, and `snapshots` blocks make a step."""

    sample_rate: float
    first: int
    block: int
    hop: int
    snapshots: int
    steps: int

    @property
    def interval(self) -> float:
        """Seconds from step to step."""
        return self.snapshots * self.hop / self.sample_rate

    @property
    def start_s(self) -> float:
        """The time of step 0, which is the middle of its samples."""
        span = (self.snapshots - 1) * self.hop + self.block
        return (self.first + span / 2) / self.sample_rate


def frame(series: Series, reading: Reading) -> Framing:
    """Lay the blocks out. Samples left over after the last whole step are not used."""
    rate = reading.sample_rate or series.sample_rate
    if rate is None or reading.block is None:
        needs = ["--block N, the samples that make a snapshot"] * (reading.block is None)
        needs += ["--sample-rate, which the file does not state"] * (rate is None)
        raise InputError(
            f"is a time series of {series.samples:,} samples; give {', and '.join(needs)}"
        )
    if series.sample_rate not in (None, rate):
        warn(f"--sample-rate {rate:g} replaces the {series.sample_rate:g} that the file states")
    length_s = series.samples / rate
    if reading.start and reading.start >= length_s:
        raise InputError(f"ends at {length_s:g} s, before --start; give an earlier time")
    first = round((reading.start or 0) * rate)
    count = round(min(reading.end or length_s, length_s) * rate) - first
    hop = max(round(reading.block * (1 - reading.overlap)), 1)
    snapshots = reading.snapshots or 1
    steps = ((count - reading.block) // hop + 1) // snapshots
    if steps < 1:
        raise InputError(
            f"{count:,} samples are too few for one step, which takes "
            f"{(snapshots - 1) * hop + reading.block:,}; lower --block or --snapshots"
        )
    return Framing(rate, first, reading.block, hop, snapshots, steps)


def tones_for(
    frequencies: Floats, framing: Framing, reading: Reading
) -> FixedTones | SearchedTones:
    """The transform, once the frequencies are known to suit the sampling."""
    rate, nyquist = framing.sample_rate, framing.sample_rate / 2
    if frequencies.max() >= nyquist:
        raise InputError(
            f"{frequencies.max():g} Hz is not below half the sample rate, {nyquist:g} Hz; check "
            "--frequency and --sample-rate"
        )
    if min(frequencies.min(), nyquist - frequencies.max()) < _CLEAR_BINS * rate / framing.block:
        warn(
            f"a block of {framing.block} samples is too short to part a tone from its mirror "
            "image, which gives a false source at the opposite angle; lengthen --block"
        )
    weights = taper(reading.window, framing.block)
    if reading.search is None:
        return FixedTones(frequencies, rate, weights)
    return SearchedTones(frequencies, rate, weights, reading.search)


def stream_snapshots(
    series: Series,
    framing: Framing,
    tones: FixedTones | SearchedTones,
    channels: Sequence[int],
    working: Bools,
    progress: Progress,
) -> tuple[Complexes, Monitor]:
    """The snapshots, (step, frequency, snapshot, element), and what the samples showed."""
    step_bytes = 48.0 * framing.snapshots * len(channels) * tones.values_per_block
    needed = 32.0 * series.channels * framing.block + step_bytes
    limits.check_memory(needed, "one step", "lower --block, --snapshots or --search")
    monitor = Monitor(len(channels), series.full_scale)
    steps: list[Complexes] = []
    waiting: list[Complexes] = []
    done = 0
    # Samples that are not finite are meant to spoil their own block, and are reported later.
    with np.errstate(all="ignore"):
        for blocks in _blocks(series, framing, channels):
            values = tones.transform(blocks.reshape(-1, framing.block))
            values = values.reshape(*blocks.shape[:2], -1)
            values[monitor.watch(blocks)] = 0
            waiting.append(values.swapaxes(0, 1))
            done += blocks.shape[1]
            if ready := done // framing.snapshots - progress.done:
                whole, rest = np.split(np.concatenate(waiting), [ready * framing.snapshots])
                steps.append(tones.pick(whole.reshape(ready, -1, *whole.shape[1:]), working))
                waiting = [rest]
                progress.advance(ready)
    if progress.done < framing.steps:
        cut = f"is cut short or damaged after {progress.done:,} of {framing.steps:,} steps"
        if not steps:
            raise InputError(f"{cut}; copy it again")
        warn(f"the file {cut}; only those are used")
    return np.concatenate(steps), monitor


def _blocks(series: Series, framing: Framing, channels: Sequence[int]) -> Iterator[Samples]:
    """Batches of shape (element, block, sample), until the last step or a break in the file."""
    total = framing.steps * framing.snapshots
    batch = max(_SAMPLES_AT_A_TIME // (series.channels * framing.block), 1)
    chosen = slice(None) if list(channels) == list(range(series.channels)) else list(channels)
    for done in range(0, total, batch):
        count = (min(batch, total - done) - 1) * framing.hop + framing.block
        samples = series.read(framing.first + done * framing.hop, count)[chosen]
        if samples.shape[1] >= framing.block:
            yield sliding_window_view(samples, framing.block, axis=1)[:, :: framing.hop]
        if samples.shape[1] < count:
            return
