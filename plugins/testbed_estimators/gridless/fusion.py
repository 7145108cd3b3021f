"""Two-filter smoothing: what the steps before and the steps after say of one step, joined.

The backward filter's tracks keep their records, and the forward filter's are matched to them
afresh at each step. So a track that broke, or changed its source, in one direction does no harm.
"""

import math

import numpy as np

from testbed_estimators._compile import kernel
from testbed_estimators.gridless.algebra import invert, offset
from testbed_estimators.gridless.model import (
    FIRST_ACCELERATION,
    FIRST_RATE,
    GONE,
    HABITS,
    KINDS,
    SHARE,
    Floats,
    Record,
    Records,
)
from testbed_estimators.gridless.motion import blend, moments, weigh_motions
from testbed_estimators.gridless.tracks import existence, log_ratio, open_step, start_track

#: The habits of all sources, old and new, which both filters have counted once.
_USUAL_HABITS = np.array([0.75, 0.06, 0.11, 0.08])


@kernel
def join(
    tracks: Records,
    snr: Floats,
    earlier: Records,
    earlier_snr: Floats,
    unseen: tuple[float, float],
    model: Record,
) -> None:
    """Join the forward predictions `earlier` into the backward predictions `tracks`.

    `unseen` is the probability that a source is unknown to the forward filter, and to the
    backward one. `earlier` is used up.
    """
    for index in range(len(earlier)):
        _reverse(earlier[index])
    matched, scratch = np.zeros(len(tracks), np.int64), np.empty(1, tracks.dtype)
    fitness = np.zeros((len(tracks), len(earlier)))
    for index in range(len(tracks)):
        for other in range(len(earlier)):
            if tracks[index].used and _align(earlier[other], tracks[index], model):
                overlap = _multiply(tracks[index], earlier[other], model, scratch[0])
                if overlap > model.k[20]:
                    fitness[index, other] = overlap * _odds(tracks[index]) * _odds(earlier[other])
    while True:
        index, other = _take_best(fitness)
        if index < 0:
            break
        _align(earlier[other], tracks[index], model)
        overlap = _multiply(tracks[index], earlier[other], model, scratch[0])
        _join_power(tracks[index], snr[0, index], earlier[other], earlier_snr[other])
        _join_pair(tracks[index], earlier[other], scratch[0], overlap, unseen)
        matched[index], earlier[other].used = 1, False
    other = 0
    for index in range(len(tracks)):
        while other < len(earlier) and not earlier[other].used:
            other += 1
        if tracks[index].used and not matched[index]:
            _discount(tracks[index], unseen[0])
        elif not tracks[index].used and other < len(earlier):
            tracks[index] = earlier[other]
            for tone in range(snr.shape[2]):
                snr[0, index, tone] = earlier_snr[other, tone]
            _discount(tracks[index], unseen[1])
            other += 1
        open_step(tracks[index], snr[:, index])


@kernel
def _odds(track: Record) -> float:
    return existence(track) / (track.habit[GONE] + 0.05)


@kernel
def _take_best(fitness: Floats) -> tuple[int, int]:
    """The row and column of the highest positive value, which are then cleared; or −1."""
    row = column = -1
    highest = 0.0
    for index in range(fitness.shape[0]):
        for other in range(fitness.shape[1]):
            if fitness[index, other] > highest:
                row, column, highest = index, other, fitness[index, other]
    for index in range(fitness.shape[0]):
        for other in range(fitness.shape[1]):
            if index == row or other == column:
                fitness[index, other] = 0.0
    return row, column


@kernel
def _reverse(track: Record) -> None:
    for kind in range(KINDS):
        track.mean[kind, 1] *= -1
        for axis in range(3):
            track.covariance[kind, 1, axis] *= -1
            track.covariance[kind, axis, 1] *= -1


@kernel
def _align(track: Record, target: Record, model: Record) -> bool:
    """If the two are near enough to be one source, put `track` on the same turn as `target`."""
    place, variance = moments(track, track.weight, 0)
    centre, other_variance = moments(target, target.weight, 0)
    apart = offset(place, centre, model.period)
    if apart**2 > 1 + 9 * (variance + other_variance):
        return False
    for kind in range(KINDS):
        track.mean[kind, 0] += centre + apart - place
    return True


@kernel
def _multiply(first: Record, second: Record, model: Record, result: Record) -> float:
    """Put the product of two motion beliefs, over their common prior, in `result`.

    Returns how much likelier the two are as one source than as two.
    """
    total = 1e-300
    for kind in range(KINDS):
        motion = model.motions[kind]
        size = 1 + (motion[FIRST_RATE] > 0) + (motion[FIRST_ACCELERATION] > 0)
        log_density = _multiply_gaussians(first, second, kind, size, result)
        for axis in range(1, size):
            scale = motion[FIRST_RATE + axis - 1]
            log_density += math.log(scale + result.mean[kind, axis] ** 2 / scale)
        weight = first.weight[kind] * second.weight[kind] / motion[SHARE]
        result.weight[kind] = weight * math.exp(log_density)
        total += result.weight[kind]
    for kind in range(KINDS):
        result.weight[kind] /= total
    return total / (math.sqrt(2 * math.pi) * model.source_density)


@kernel
def _multiply_gaussians(first: Record, second: Record, kind: int, size: int, result: Record) -> float:
    """Multiply in the first `size` axes. Returns the log of the overlap, but for powers of 2π."""
    own, other = first.covariance[kind], second.covariance[kind]
    inverse = np.empty((size, size))
    for row in range(size):
        for column in range(size):
            inverse[row, column] = own[row, column] + other[row, column]
        inverse[row, row] *= 1 + 1e-9
    log_density = -0.5 * invert(inverse)
    mean, covariance = result.mean[kind], result.covariance[kind]
    for row in range(3):
        mean[row] = first.mean[kind, row]
        for column in range(3):
            covariance[row, column] = 0.0
    for left in range(size):
        for right in range(size):
            weighted = inverse[left, right] * (second.mean[kind, right] - first.mean[kind, right])
            log_density -= 0.5 * (second.mean[kind, left] - first.mean[kind, left]) * weighted
            for row in range(size):
                mean[row] += own[row, left] * weighted
                for column in range(size):
                    covariance[row, column] += own[row, left] * inverse[left, right] * other[right, column]
    return log_density


@kernel
def _join_pair(
    track: Record, earlier: Record, both: Record, overlap: float, unseen: tuple[float, float]
) -> None:
    """The source is known to both filters, to the backward one only, or to the forward one only."""
    later_only, earlier_only = earlier.habit[GONE] * unseen[0], track.habit[GONE] * unseen[1]
    later_mass, earlier_mass = later_only * existence(track), earlier_only * existence(earlier)
    shared_mass = 0.0
    for habit in range(GONE):
        shared = overlap * track.habit[habit] * earlier.habit[habit] / _USUAL_HABITS[habit]
        shared_mass += shared
        alone = later_only * track.habit[habit] + earlier_only * earlier.habit[habit]
        track.habit[habit] = shared + alone
    track.habit[GONE] *= earlier.habit[GONE]
    _discount(track, 1.0)
    for kind in range(KINDS):
        track.weight[kind] *= later_mass / (later_mass + earlier_mass + shared_mass)
    _add(track, earlier, earlier_mass / (later_mass + earlier_mass + shared_mass))
    _add(track, both, shared_mass / (later_mass + earlier_mass + shared_mass))
    track.age += earlier.age


@kernel
def _add(track: Record, other: Record, mass: float) -> None:
    for kind in range(KINDS):
        weight = mass * other.weight[kind] + 1e-300
        track.weight[kind] += weight
        share = weight / track.weight[kind]
        blend(track.mean[kind], track.covariance[kind], other.mean[kind], other.covariance[kind], share)


@kernel
def _join_power(track: Record, snr: Floats, earlier: Record, earlier_snr: Floats) -> None:
    share = earlier.snr_weight / (track.snr_weight + earlier.snr_weight)
    for tone in range(len(snr)):
        snr[tone] += share * (earlier_snr[tone] - snr[tone])
    change = min(earlier.log_power - track.log_power, 200.0)
    track.log_power += math.log(1 - share + share * math.exp(change))
    track.snr_weight = max(track.snr_weight, earlier.snr_weight)


@kernel
def _discount(track: Record, factor: float) -> None:
    """Multiply the odds that the source exists."""
    total = track.habit[GONE]
    for habit in range(GONE):
        track.habit[habit] *= factor
        total += track.habit[habit]
    for habit in range(HABITS):
        track.habit[habit] /= total


@kernel
def hand_back(
    joined: Records, joined_snr: Floats, tracks: Records, snr: Floats, density: float, model: Record
) -> None:
    """Give the backward filter the evidence that was found under the joined priors."""
    weights = np.empty(KINDS)
    for index in range(len(tracks)):
        found, track = joined[index], tracks[index]
        if not found.used or not (track.used or found.information > 0):
            continue
        if not track.used:
            start_track(track, snr[:, index], found.place, density, model)
        track.place, track.pull, track.information = found.place, found.pull, found.information
        track.step_log_power = found.step_log_power
        evidence = log_ratio(found)
        evidence += weigh_motions(track, found.place, found.pull, found.information, weights)
        evidence -= weigh_motions(found, found.place, found.pull, found.information, weights)
        track.verdict = track.log_odds + evidence
        # The fitted power is a weighted mean of the prior's and the step's own: change the prior.
        gain = (found.snr_weight + model.snapshots) / (track.snr_weight + model.snapshots)
        kept = track.snr_weight / (track.snr_weight + model.snapshots)
        for tone in range(snr.shape[2]):
            prior = found.snr_weight * joined_snr[0, index, tone] / (track.snr_weight + model.snapshots)
            own = max(gain * joined_snr[1, index, tone] - prior, 0.0)
            snr[1, index, tone] = kept * snr[0, index, tone] + own
