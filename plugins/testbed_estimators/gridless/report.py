"""From tracks to detections in degrees."""

import math

import numpy as np

from testbed_estimators._compile import kernel
from testbed_estimators.gridless.algebra import offset
from testbed_estimators.gridless.model import KINDS, Floats, Record, Records
from testbed_estimators.gridless.motion import moments
from testbed_estimators.gridless.tracks import existence

INDEX, ANGLE, DEVIATION, POWER, RATE, EXISTENCE = range(6)
_Z_95 = 1.959964


@kernel
def report(tracks: Records, sounded: Floats, model: Record) -> Floats:
    """Shape (6, detection): the tracks in the sector that more probably sounded than not."""
    table = np.empty((6, len(tracks)))
    count = 0
    for index in range(len(tracks)):
        track = tracks[index]
        if sounded[index] <= model.k[19]:
            continue
        place, variance = moments(track, track.weight, 0)
        deviation = math.sqrt(variance)
        place = _fold(track, place, deviation, model)
        inside = min(max(place, model.low), model.high)
        if abs(place - inside) > 3 * deviation + 0.02:
            continue
        angle = _degrees(inside, model)
        reach = _Z_95 * deviation
        below, above = _degrees(inside - reach, model), _degrees(inside + reach, model)
        rate = moments(track, track.weight, 1)[0]
        table[INDEX, count], table[ANGLE, count] = index, angle
        table[DEVIATION, count] = max(above - angle, angle - below) / _Z_95
        table[POWER, count] = 10 / math.log(10) * track.log_power
        table[RATE, count] = _degrees(inside + rate / 2, model) - _degrees(inside - rate / 2, model)
        table[EXISTENCE, count] = existence(track)
        count += 1
    return table[:, :count]


@kernel
def _fold(track: Record, place: float, deviation: float, model: Record) -> float:
    """Move a track that has clearly left the sector to its twin nearest to the sector."""
    margin = 2 * deviation if track.age > 0 and model.is_line else 0.0
    if model.low - margin <= place <= model.high + margin:
        return place
    centre = (model.low + model.high) / 2
    twin = centre + offset(place, centre, model.period)
    for kind in range(KINDS):
        track.mean[kind, 0] += twin - place
    return twin


@kernel
def _degrees(place: float, model: Record) -> float:
    turn = place * model.unit
    return math.degrees(math.asin(min(max(turn, -1.0), 1.0)) if model.is_line else turn)
