"""The noise variance of one frequency, which is integrated out at each step.

Its prior is a mixture of inverse gamma densities about the running level, from one that holds
the level fixed to one that knows nothing. Their weights are learnt, so steady noise is known
well and noise that changes at every step is estimated afresh.
"""

import math

import numpy as np

from testbed_estimators._compile import kernel
from testbed_estimators.gridless.model import Record

_SHAPES = np.array([0.0, 1.5, 8.0, 50.0])
_COUNT = len(_SHAPES)
_REDRAW = 0.02
_LOG_RANGE = 15.0
_LEAST_GAIN = 0.1
#: Over the data's power. It keeps noise-free data within the reach of double precision.
LEAST_NOISE = 1e-11

NOISE = np.dtype(
    [
        ("steps", "f8"),
        ("log_level", "f8"),  # In the data's unit.
        ("weight", "f8", (_COUNT,)),
        # For this step: the number of complex values, and the terms of each density's evidence.
        ("values", "f8"),
        ("level", "f8"),
        ("log_factor", "f8", (_COUNT,)),
    ]
)


@kernel
def predict_noise(noise: Record, values: float, log_scale: float) -> None:
    """Prepare for a step whose data were divided by the root of exp(`log_scale`)."""
    noise.values = values
    noise.level = math.exp(min(max(noise.log_level - log_scale, -200.0), 200.0))
    for index in range(_COUNT):
        shape = _SHAPES[index]
        kept = noise.weight[index] if noise.steps > 1 else 1 / _COUNT
        noise.weight[index] = (1 - _REDRAW) * kept + _REDRAW / _COUNT
        factor = math.log(noise.weight[index]) + math.lgamma(shape + values)
        if shape == 0:
            factor -= math.log(_LOG_RANGE)
        elif noise.steps == 0:
            factor = -math.inf
        else:
            factor += shape * math.log(shape * noise.level) - math.lgamma(shape)
        noise.log_factor[index] = factor


@kernel
def _term(noise: Record, index: int, misfit: float) -> tuple[float, float]:
    shape = _SHAPES[index] + noise.values
    scale = _SHAPES[index] * noise.level + misfit + LEAST_NOISE * noise.values
    return noise.log_factor[index] - shape * math.log(scale), shape / scale


@kernel
def noise_evidence(noise: Record, misfit: float) -> tuple[float, float]:
    """The log evidence of a sum of squares, and the mean of 1/variance that follows from it."""
    highest, precision = _term(noise, 0, misfit)
    total = 1.0
    for index in range(1, _COUNT):
        term, own_precision = _term(noise, index, misfit)
        ratio = math.exp(-abs(term - highest))
        old, new = (ratio, 1.0) if term > highest else (1.0, ratio)
        total, precision = old * total + new, old * precision + new * own_precision
        highest = max(highest, term)
    return highest + math.log(total), precision / total


@kernel
def update_noise(noise: Record, misfit: float, log_scale: float) -> None:
    evidence = noise_evidence(noise, misfit)[0]
    for index in range(_COUNT):
        noise.weight[index] = math.exp(_term(noise, index, misfit)[0] - evidence)
    noise.steps += 1
    gain = max(1 / noise.steps, _LEAST_GAIN, noise.weight[0])
    measured = math.log(misfit / noise.values + LEAST_NOISE) + 0.5 / noise.values + log_scale
    noise.log_level += gain * (measured - noise.log_level)
