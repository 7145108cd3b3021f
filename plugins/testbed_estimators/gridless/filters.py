"""The forward filter, and the backward pass that smooths it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from testbed import Detections, Setup
from testbed_estimators.gridless import report as columns
from testbed_estimators.gridless.fit import Step
from testbed_estimators.gridless.fusion import hand_back, join
from testbed_estimators.gridless.model import (
    FIRST_HABITS,
    HABIT_CHANGES,
    MODEL,
    MOTIONS,
    TRACK,
    Complexes,
    Floats,
    Records,
)
from testbed_estimators.gridless.noise import NOISE, update_noise
from testbed_estimators.gridless.search import search
from testbed_estimators.gridless.space import Space
from testbed_estimators.gridless.tracks import UNNAMED, predict, prune, update

K = dict(hope=3, tol=0.1, again=0.5, expect=-0.5, goal=5, screen=6, bscreen=6, chain=3, loud=12, hand=3,
         doubt=3, n0=0.3, g0=3, shadow_ev=2, shadow=1, shadow_gate=4, shadow_near=0.1, ncap=8, prune=0.003, rep=0.5, match=0.1,
         k21=0, k22=0, k23=0)
P = dict(least=1.5, births=0.05, sources=2.0, unseen=0.03, motions=MOTIONS, changes=HABIT_CHANGES, first=FIRST_HABITS)


class Filter:
    """The tracks and the noise, carried from step to step in one direction of time."""

    def __init__(self, setup: Setup, parameters: Any) -> None:
        space = Space(setup)
        tones = len(setup.frequencies)
        self.manifold = space.manifold()
        self.values = float(setup.snapshots * setup.array.elements)
        self.interval = setup.interval
        self.models = np.zeros(1, MODEL)
        model = self.models[0]
        for name in ("is_line", "unit", "period", "low", "high"):
            model[name] = getattr(space, name)
        model["snapshots"] = setup.snapshots
        model["least_snr"] = P["least"] / setup.array.elements / math.sqrt(tones * setup.snapshots)
        model["birth_density"] = P["births"] / space.width
        model["source_density"] = P["sources"] / space.width
        model["motions"], model["changes"], model["first"] = P["motions"], P["changes"], P["first"]
        model["k"] = list(K.values())
        self.tracks = np.zeros(parameters.max_tracks, TRACK)
        self.snr = np.ones((2, parameters.max_tracks, tones))
        self.noise = np.zeros(tones, NOISE)
        self.steps = 0
        self.names = 0

    def unseen(self) -> float:
        return P["unseen"] + (1 - P["unseen"]) * P.get("decay", 0.3) ** self.steps

    def density(self) -> float:
        model = self.models[0]
        return model["birth_density"] + model["source_density"] * P.get("decay", 0.3) ** self.steps

    def predict(self, log_scale: float) -> None:
        predict(self.tracks, self.snr, self.noise, self.models[0], self.values, log_scale)

    def search(self, data: Complexes, tracks: Records, snr: Floats, density: float, log_scale: float) -> None:
        step = Step(data, self.manifold.phases, self.noise, tracks, snr)
        misfits = search(step, self.models[0], self.manifold, density)
        for noise, misfit in zip(self.noise, misfits, strict=True):
            update_noise(noise, misfit, log_scale)

    def correct(self, data: Complexes, log_scale: float) -> Detections:
        model = self.models[0]
        self.search(data, self.tracks, self.snr, self.density(), log_scale)
        table = columns.report(self.tracks, update(self.tracks, self.snr, model, log_scale), model)
        return self.close(table, self.interval)

    def close(self, table: Floats, interval: float) -> Detections:
        identities = self.tracks["identity"]
        indices = table[columns.INDEX].astype(np.int64)
        for index in indices[identities[indices] == UNNAMED]:
            identities[index] = self.names
            self.names += 1
        prune(self.tracks, self.models[0])
        self.steps += 1
        return Detections(
            table[columns.ANGLE],
            std_deg=table[columns.DEVIATION],
            power_db=table[columns.POWER],
            track=identities[indices],
            rate_deg_s=table[columns.RATE] / interval,
            existence=table[columns.EXISTENCE],
        )

    def smooth(self, memory: "Memory") -> Detections:
        model = self.models[0]
        self.predict(memory.log_scale)
        if memory.data is None:
            return Detections()
        joined, snr = self.tracks.copy(), self.snr.copy()
        unseen = (memory.unseen, self.unseen())
        join(joined, snr, memory.tracks.copy(), memory.snr, unseen, model)
        self.search(memory.data, joined, snr, model["source_density"] * unseen[0] * unseen[1], memory.log_scale)
        hand_back(joined, snr, self.tracks, self.snr, self.density(), model)
        update(self.tracks, self.snr, model, memory.log_scale)
        table = columns.report(joined, update(joined, snr, model, memory.log_scale), model)
        return self.close(table, -self.interval)


@dataclass(frozen=True)
class Memory:
    data: Complexes | None
    log_scale: float
    tracks: Records
    snr: Floats
    unseen: float


def condense(snapshots: Complexes) -> tuple[Complexes | None, float]:
    """The data at a mean power of 1 and the log of the power that it had, or None if it had none.

    Only the sample covariance matters, so more snapshots than elements give way to a root of it.
    """
    peak = np.abs(snapshots).max()
    if peak < np.finfo(float).tiny:
        return None, 0.0
    data = np.ascontiguousarray(snapshots, dtype=np.complex128) / peak
    power = np.vdot(data, data).real / data.size
    if data.shape[1] > data.shape[2]:
        values, vectors = np.linalg.eigh(data.transpose(0, 2, 1) @ data.conj())
        roots = vectors * np.sqrt(np.maximum(values, 0))[:, np.newaxis]
        data = np.ascontiguousarray(roots.transpose(0, 2, 1))
    return data / math.sqrt(power), math.log(power) + 2 * math.log(peak)
