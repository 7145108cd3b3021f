"""Identities for the sources that SVALSE reports. They have no effect on the estimates."""

import math

_REMEMBERED_STEPS = 5
_GATE_DEVIATIONS = 3.0
_GATE_BEAMWIDTHS = 0.25


class Tracks:
    """Names each source after the component that carried it from the last step.

    SVALSE forgets a source that fades for a single step. A new component therefore takes up the
    nearest track that was lost in the last few steps, if the motion model could have led there.

    Args:
        step_variance: The process noise, in squared radians of pseudo angle.
        beamwidth: In radians of pseudo angle.
    """

    def __init__(self, step_variance: float, beamwidth: float) -> None:
        deviations = [math.sqrt(age * step_variance) for age in range(_REMEMBERED_STEPS + 2)]
        self._gates = [_GATE_DEVIATIONS * d + _GATE_BEAMWIDTHS * beamwidth for d in deviations]
        self._farthest_move = max(self._gates[1], beamwidth)
        self._identities = 0
        self._step = 0
        self._last_seen: dict[int, tuple[float, int]] = {}

    def label(self, inherited: list[int | None], angles: list[float]) -> list[int]:
        """The identity of each source, given its component's last one and its pseudo angle."""
        self._step += 1
        labels = {
            source: track
            for source, track in enumerate(inherited)
            if track is not None and self._distance(track, angles[source]) <= self._farthest_move
        }
        if len(labels) < len(angles):
            self._resume_lost(labels, angles)
        for source in range(len(angles)):
            if source not in labels:
                labels[source] = self._identities
                self._identities += 1
        tracks = [labels[source] for source in range(len(angles))]
        for track, angle in zip(tracks, angles, strict=True):
            self._last_seen[track] = angle, self._step
        if len(self._last_seen) > len(tracks):
            oldest = self._step - _REMEMBERED_STEPS
            self._last_seen = {t: seen for t, seen in self._last_seen.items() if seen[1] >= oldest}
        return tracks

    def _distance(self, track: int, angle: float) -> float:
        return abs(math.remainder(angle - self._last_seen[track][0], math.tau))

    def _resume_lost(self, labels: dict[int, int], angles: list[float]) -> None:
        lost = self._last_seen.keys() - labels.values()
        pairs = sorted(
            (self._distance(track, angle), source, track)
            for source, angle in enumerate(angles)
            if source not in labels
            for track in lost
        )
        for distance, source, track in pairs:
            gate = self._gates[self._step - self._last_seen[track][1]]
            if distance <= gate and source not in labels and track in lost:
                labels[source] = track
                lost.remove(track)
