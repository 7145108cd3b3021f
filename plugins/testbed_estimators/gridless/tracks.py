"""The life of a track: its start, prediction, update and end."""

import math

import numpy as np

from testbed_estimators._compile import kernel
from testbed_estimators.gridless.algebra import offset
from testbed_estimators.gridless.model import (
    GONE,
    HABITS,
    KINDS,
    SOUNDING,
    Floats,
    Record,
    Records,
)
from testbed_estimators.gridless.motion import (
    FIRST_VARIANCE,
    moments,
    predict_motion,
    start_motion,
    update_motion,
)
from testbed_estimators.gridless.noise import predict_noise

UNNAMED = -1


@kernel
def start_track(track: Record, snr: Floats, place: float, density: float, model: Record) -> None:
    """A source that may have appeared near `place`, where `density` do in each beamwidth."""
    track.used, track.identity, track.age = True, UNNAMED, 0
    odds = density * math.sqrt(2 * math.pi * FIRST_VARIANCE)
    for habit in range(HABITS):
        track.habit[habit] = model.first[habit] * odds / (1 + odds)
    track.habit[GONE] = 1 / (1 + odds)
    start_motion(track, place, model)
    track.snr_weight, track.log_power = model.k[11], 0.0
    for tone in range(snr.shape[1]):
        snr[0, tone] = model.k[12] * model.least_snr
    open_step(track, snr)


@kernel
def open_step(track: Record, snr: Floats) -> None:
    """Clear the last step's evidence."""
    sounding = silent = 1e-12
    for habit in range(HABITS):
        sounding += track.habit[habit] * SOUNDING[habit]
        silent += track.habit[habit] * (1 - SOUNDING[habit])
    track.log_odds = math.log(sounding / silent)
    track.verdict = -math.inf
    track.place = track.pull = track.information = 0.0
    for tone in range(snr.shape[1]):
        snr[1, tone] = snr[0, tone]


@kernel
def predict(
    tracks: Records, snr: Floats, noise: Records, model: Record, values: float, log_scale: float
) -> None:
    for tone in range(len(noise)):
        predict_noise(noise[tone], values, log_scale)
    habits = np.empty(HABITS)
    for index in range(len(tracks)):
        track = tracks[index]
        if track.used:
            for new in range(HABITS):
                habits[new] = 0.0
                for old in range(HABITS):
                    habits[new] += track.habit[old] * model.changes[old, new]
            for new in range(HABITS):
                track.habit[new] = habits[new]
            track.age += 1
            predict_motion(track, model)
            open_step(track, snr[:, index])


@kernel
def log_ratio(track: Record) -> float:
    """The log-likelihood of the step's data if the source sounds, over that if it does not."""
    return min(max(track.verdict - track.log_odds, -50.0), 50.0)


@kernel
def update_habit(track: Record, evidence: float) -> float:
    """Take in a log-likelihood ratio, and return the probability that the source sounded."""
    ratio, sounded, total = math.exp(evidence), 0.0, 0.0
    for habit in range(HABITS):
        sounded += track.habit[habit] * SOUNDING[habit] * ratio
        track.habit[habit] *= SOUNDING[habit] * ratio + (1 - SOUNDING[habit])
        total += track.habit[habit]
    for habit in range(HABITS):
        track.habit[habit] /= total
    return min(sounded / total, 1.0)


@kernel
def existence(track: Record) -> float:
    total = 1e-300
    for habit in range(GONE):
        total += track.habit[habit]
    return min(total, 1.0)


@kernel
def update(tracks: Records, snr: Floats, model: Record, log_scale: float) -> Floats:
    """Take in the step's evidence. Returns the probability that each track sounded."""
    sounded = np.zeros(len(tracks))
    for index in range(len(tracks)):
        track = tracks[index]
        if not track.used:
            continue
        evidence = log_ratio(track)
        if evidence < model.k[13] and _is_shadow(tracks, index, model):
            evidence -= model.k[14]
        sounded[index] = update_habit(track, evidence)
        share = min(sounded[index] / existence(track), 1.0)
        if track.information > 0:
            update_motion(track, share)
            _update_power(track, snr[:, index], share, model, log_scale)
    return sounded


@kernel
def _is_shadow(tracks: Records, index: int, model: Record) -> bool:
    """Whether an older track has the same place and rate, as far as is known.

    Two sources that move as one cannot be told from one of twice the power, which is likelier.
    """
    track = tracks[index]
    place, variance = moments(track, track.weight, 0)
    rate, rate_variance = moments(track, track.weight, 1)
    for rival in range(len(tracks)):
        other = tracks[rival]
        if not other.used or (other.verdict, rival) <= (track.verdict, index):
            continue
        if other.verdict < 0:
            continue
        other_place, other_variance = moments(other, other.weight, 0)
        other_rate, other_rate_variance = moments(other, other.weight, 1)
        apart = offset(place, other_place, model.period) ** 2
        near = apart < min(model.k[15] * (variance + other_variance) + model.k[16] ** 2, 0.25)
        if near and (rate - other_rate) ** 2 < model.k[15] * (rate_variance + other_rate_variance) + 1e-4:
            return True
    return False


@kernel
def _update_power(track: Record, snr: Floats, share: float, model: Record, log_scale: float) -> None:
    for tone in range(snr.shape[1]):
        snr[0, tone] = max(snr[0, tone] + share * (snr[1, tone] - snr[0, tone]), model.least_snr)
    heard, measured = share * model.snapshots, track.step_log_power + log_scale
    if track.age == 0:
        track.log_power = measured
    else:
        gain = heard / (track.snr_weight + heard)
        change = min(measured - track.log_power, 200.0)
        track.log_power += math.log(1 - gain + gain * math.exp(change))
    track.snr_weight = min(track.snr_weight + heard, model.k[17])


@kernel
def prune(tracks: Records, model: Record) -> None:
    """Free the records of sources that are gone or lost, and keep some free for new ones."""
    free, faintest, least = 0, 0, 0.5
    for index in range(len(tracks)):
        track = tracks[index]
        if track.used:
            located = 0.0
            for kind in range(KINDS):
                if track.covariance[kind, 0, 0] < 4:
                    located += track.weight[kind]
            alive = existence(track)
            track.used = alive > model.k[18] and located > 0.3
            if track.used and alive < least:
                faintest, least = index, alive
        free += not track.used
    if free < 2 and least < 0.5:
        tracks[faintest].used = False
