"""Which tracks sound at this step, and which sources are new: a local search over hypotheses.

Every hypothesis that is tried leaves its score with each track, as one with it or one without.
The best of each kind give the odds that the track sounds.
"""

import math

import numpy as np

from testbed_estimators._compile import kernel
from testbed_estimators.gridless.algebra import offset
from testbed_estimators.gridless.fit import (
    INFORMATION,
    LAST_MOVE,
    LOG_PRIOR,
    PLACE,
    PRIOR_MEAN,
    PRIOR_VARIANCE,
    PULL,
    Fit,
    Step,
    fit,
    likeliest_snr,
)
from testbed_estimators.gridless.likelihood import (
    ENERGY,
    MISFIT,
    RESIDUAL_PRECISION,
    SNR,
    VARIANCE,
)
from testbed_estimators.gridless.model import KINDS, Floats, Record
from testbed_estimators.gridless.motion import moments, weigh_motions
from testbed_estimators.gridless.noise import noise_evidence
from testbed_estimators.gridless.scan import nearest, peaks, promise, scan
from testbed_estimators.gridless.space import Manifold
from testbed_estimators.gridless.tracks import start_track

_NONE = np.int64(-1)
_MOST_ROUNDS = 4


@kernel
def search(step: Step, model: Record, manifold: Manifold, density: float) -> Floats:
    """Leave the step's evidence in the tracks, and return the misfit at each frequency."""
    best = _try_silences(step, model, _expected(step, model))
    for _ in range(_MOST_ROUNDS):
        before = best.score
        _forget_newcomers(step, best)
        planes = scan(best.solution, manifold.beams)
        best = _try_tracks(step, model, best, planes, manifold.grid)
        if best.score > before:
            planes = scan(best.solution, manifold.beams)
        best = _try_births(step, model, best, planes, manifold, density)
        best = _try_handovers(step, model, best, density)
        if best.score == before:
            break
        best = _try_silences(step, model, best)
    for source in range(len(best.members)):
        _note(step, model, best, source)
    return best.solution.tones[MISFIT]


@kernel
def _forget_newcomers(step: Step, best: Fit) -> None:
    for index in range(len(step.tracks)):
        if step.tracks[index].age == 0 and _position(best, index) == _NONE:
            step.tracks[index].used = False


@kernel
def _expected(step: Step, model: Record) -> Fit:
    """The hypothesis that the tracks which probably sound do so."""
    members = np.empty(len(step.tracks), np.int64)
    count = 0
    for index in range(len(step.tracks)):
        if step.tracks[index].used and step.tracks[index].log_odds > model.k[3]:
            members[count] = index
            count += 1
    terms, snr = np.zeros((LAST_MOVE + 1, count)), np.empty((len(step.data), count))
    for source in range(count):
        track = step.tracks[members[source]]
        terms[PRIOR_MEAN, source], terms[PRIOR_VARIANCE, source] = moments(track, track.weight, 0)
        terms[PLACE, source] = terms[PRIOR_MEAN, source]
        for tone in range(len(snr)):
            snr[tone, source] = step.snr[0, members[source], tone]
    return fit(step, model, members[:count], terms, snr, -math.inf)


@kernel
def _vary(
    step: Step, model: Record, base: Fit, out: int, into: int, place: float, first_snr: Floats
) -> Fit:
    """Fit `base` without the track `out`, and with the track `into` starting from `place`."""
    count = len(base.members) - (out != _NONE) + (into != _NONE)
    members = np.empty(count, np.int64)
    terms, snr = np.zeros((LAST_MOVE + 1, count)), np.empty((len(step.data), count))
    source = 0
    for old in range(len(base.members)):
        if base.members[old] != out:
            members[source] = base.members[old]
            for row in range(LAST_MOVE):
                terms[row, source] = base.terms[row, old]
            for tone in range(len(snr)):
                snr[tone, source] = base.solution.sources[SNR, tone, old]
            source += 1
    if into != _NONE:
        track, weights = step.tracks[into], np.empty(KINDS)
        place = _beside(track, place, model)
        weigh_motions(track, place, 0.0, 25.0, weights)
        members[source], terms[PLACE, source] = into, place
        terms[PRIOR_MEAN, source], terms[PRIOR_VARIANCE, source] = moments(track, weights, 0)
        for tone in range(len(snr)):
            snr[tone, source] = first_snr[tone]
    found = fit(step, model, members, terms, snr, base.score - model.k[4])
    if out == _NONE:
        step.tracks[into].verdict = found.score - base.score
        _note(step, model, found, source)
    elif into == _NONE:
        step.tracks[out].verdict = base.score - found.score
        _note(step, model, base, _position(base, out))
    return found


@kernel
def _note(step: Step, model: Record, found: Fit, source: int) -> None:
    index = found.members[source]
    track = step.tracks[index]
    track.place, track.pull = found.terms[PLACE, source], found.terms[PULL, source]
    track.information = found.terms[INFORMATION, source]
    energy = 1e-300
    for tone in range(len(step.data)):
        own = found.solution.sources[:, tone, source]
        precision = found.solution.tones[RESIDUAL_PRECISION, tone]
        step.snr[1, index, tone] = likeliest_snr(
            step.snr[0, index, tone], track.snr_weight, own, precision, model
        )[0]
        energy += own[ENERGY] + model.snapshots * own[VARIANCE] / precision
    track.step_log_power = math.log(energy / (len(step.data) * model.snapshots))


@kernel
def _position(found: Fit, index: int) -> int:
    for source in range(len(found.members)):
        if found.members[source] == index:
            return source
    return _NONE


@kernel
def _beside(track: Record, place: float, model: Record) -> float:
    """Of the places that look like `place`, the one nearest to the track."""
    centre = moments(track, track.weight, 0)[0]
    return centre + offset(place, centre, model.period)


@kernel
def _claim(track: Record, place: float, pull: float, information: float, model: Record) -> float:
    """The log odds that a peak of the likelihood is this track's, but for the peak's height."""
    place = _beside(track, place, model)
    return track.log_odds + weigh_motions(track, place, pull, information, np.empty(KINDS))


@kernel
def _worth(step: Step, model: Record, found: Fit, source: int) -> float:
    """The score that would be lost without a source, if the others stayed where they are."""
    worth = found.terms[LOG_PRIOR, source]
    for tone in range(len(step.data)):
        own, misfit = found.solution.sources[:, tone, source], found.solution.tones[MISFIT, tone]
        worth += noise_evidence(step.noise[tone], misfit)[0]
        worth -= noise_evidence(step.noise[tone], misfit + own[ENERGY] / own[VARIANCE])[0]
        worth -= model.snapshots * math.log(own[SNR] / own[VARIANCE])
    return worth


@kernel
def _try_tracks(step: Step, model: Record, best: Fit, planes: Floats, grid: Floats) -> Fit:
    """Add each silent track where it is expected or at a peak, and move others to a peak."""
    scanned, tops = best, peaks(planes, best.solution, model.snapshots)
    snr, chosen_snr = np.empty(len(step.data)), np.empty(len(step.data))
    for index in range(len(step.tracks)):
        track = step.tracks[index]
        if not track.used:
            continue
        source = _position(best, index)
        centre, variance = moments(track, track.weight, 0)
        highest, chosen = -math.inf, centre
        for rank in range(-1 if source == _NONE else 0, len(tops)):
            point = tops[rank] if rank >= 0 else nearest(grid, centre, model.period)
            place = grid[point] if rank >= 0 else centre
            if abs(offset(place, centre, model.period)) > 1.5 + 3 * math.sqrt(variance):
                continue
            gain, information = promise(
                planes[:, :, point], step.snr[0, index], track.snr_weight,
                scanned.solution.tones, step.noise, model, snr,
            )
            gain += _claim(track, place, 0.0, min(information, 300.0), model)
            if gain > highest:
                highest, chosen = gain, place
                snr, chosen_snr = chosen_snr, snr
        if source != _NONE:
            if highest < -model.k[5] or highest < _worth(step, model, best, source) - 2:
                continue
        elif highest < -model.k[5]:
            track.verdict, track.pull, track.information = highest, 0.0, 0.0
            continue
        out = _NONE if source == _NONE else index
        trial = _vary(step, model, best, out, index, chosen, chosen_snr)
        if trial.score > best.score:
            best = trial
    return best


@kernel
def _newcomer(step: Step, model: Record, place: float, density: float) -> int:
    """Start a track in a free record, if there is one."""
    for index in range(len(step.tracks)):
        track = step.tracks[index]
        if not track.used:
            start_track(track, step.snr[:, index], place, density, model)
            return index
    return _NONE


@kernel
def _try_births(
    step: Step, model: Record, best: Fit, planes: Floats, manifold: Manifold, density: float
) -> Fit:
    """Add sources at the residual's peaks, one after another.

    While several are missing, each passes for noise and hides the rest. So the chain goes on past
    a source that lowers the score, and further while there is more noise than was expected.
    """
    chain, snr = best, np.empty(len(step.data))
    setbacks, hopeful = 0, _NONE
    while True:
        tops = peaks(planes, chain.solution, model.snapshots)
        if len(tops) == 0:
            break
        point = tops[0]
        loud = _is_loud(step, chain)
        index = _newcomer(step, model, manifold.grid[point], density)
        if index == _NONE:
            break
        track = step.tracks[index]
        gain, information = promise(
            planes[:, :, point], step.snr[0, index], track.snr_weight,
            chain.solution.tones, step.noise, model, snr,
        )
        gain += _claim(track, manifold.grid[point], 0.0, information, model)
        if not loud and chain.score + gain < best.score - model.k[6]:
            track.used = False
            break
        chain = _vary(step, model, chain, _NONE, index, manifold.grid[point], snr)
        setbacks += 1
        if chain.score > best.score:
            best, setbacks = chain, 0
        elif setbacks == 1:
            hopeful = index
        if chain.score < best.score - (model.k[8] if loud else model.k[7]) or setbacks > 6:
            break
        planes = scan(chain.solution, manifold.beams)
    _forget_newcomers(step, best)
    if hopeful != _NONE and _position(best, hopeful) == _NONE:
        step.tracks[hopeful].used = True
    return best


@kernel
def _is_loud(step: Step, found: Fit) -> bool:
    excess = 0.0
    for tone in range(len(step.data)):
        noise = step.noise[tone]
        if noise.steps == 0:
            return True
        excess += found.solution.tones[MISFIT, tone] / (noise.values * noise.level)
    return excess > 3 * len(step.data)


@kernel
def _try_handovers(step: Step, model: Record, best: Fit, density: float) -> Fit:
    """Give a peak to a silent track, or to a new one, that has a fair claim to it."""
    base, snr = best, np.empty(len(step.data))
    for old in range(len(base.members)):
        owner = base.members[old]
        source = _position(best, owner)
        place, pull = best.terms[PLACE, source], best.terms[PULL, source]
        information = best.terms[INFORMATION, source]
        held = best.terms[LOG_PRIOR, source]
        rival, highest = _NONE, held - model.k[9]
        for index in range(len(step.tracks)):
            if step.tracks[index].used and step.tracks[index].age > 0 and _position(best, index) == _NONE:
                claim = _claim(step.tracks[index], place, pull, information, model)
                if claim > highest:
                    rival, highest = index, claim
        fresh = math.log(density) + 0.5 * math.log(2 * math.pi / (1 + information)) - 2
        if rival == _NONE and fresh > highest and step.tracks[owner].age > 0:
            rival = _newcomer(step, model, place, density)
        if rival != _NONE:
            for tone in range(len(snr)):
                snr[tone] = best.solution.sources[SNR, tone, source]
            trial = _vary(step, model, best, owner, rival, place, snr)
            if trial.score > best.score:
                best, step.tracks[owner].verdict = trial, -math.inf
    return best


@kernel
def _try_silences(step: Step, model: Record, best: Fit) -> Fit:
    """Leave out each track in turn, least worthy first. Refit only where it could matter."""
    tried = np.zeros(len(step.tracks), np.int64)
    while True:
        weakest, least = _NONE, model.k[10]
        for source in range(len(best.members)):
            index = best.members[source]
            worth, track = _worth(step, model, best, source), step.tracks[index]
            if not tried[index]:
                track.verdict = worth
            # A neighbour within a beamwidth can move over and take up most of its signal.
            doubt = min(worth, worth * _clearance(best, source, model) ** 4)
            if doubt < least and not tried[index]:
                weakest, least = index, doubt
        if weakest == _NONE:
            return best
        tried[weakest] = 1
        trial = _vary(step, model, best, weakest, _NONE, 0.0, np.empty(0))
        if trial.score > best.score:
            best = trial
            for index in range(len(tried)):
                tried[index] = 0


@kernel
def _clearance(found: Fit, source: int, model: Record) -> float:
    least = 1.0
    for other in range(len(found.members)):
        if other != source:
            apart = offset(found.terms[PLACE, other], found.terms[PLACE, source], model.period)
            least = min(least, abs(apart))
    return least
