"""A third-party plugin with one estimator and one propagation model."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import testbed


class Clean(testbed.Estimator):
    """CLEAN: take the strongest beam, subtract its wave, and repeat."""

    name = "clean"

    class Parameters(testbed.Estimator.Parameters):
        floor_db: float = Field(default=12.0, gt=0, description="Stop this far under the first.")

    def __init__(self, setup: testbed.Setup, parameters: Parameters | None = None) -> None:
        super().__init__(setup, parameters)
        self.angles_deg = setup.grid_deg()
        self.steering = setup.steering(self.angles_deg)[0]

    def step(self, snapshots: NDArray[np.complex128]) -> testbed.Detections:
        residual, elements = snapshots[0], self.setup.array.elements
        angles: list[float] = []
        powers: list[float] = []
        while len(angles) < elements // 2:
            beams = residual @ self.steering.conj().T / elements
            power = (np.abs(beams) ** 2).mean(axis=0)
            best = power.argmax()
            if power[best] <= max(powers, default=0) * 10 ** (-self.parameters.floor_db / 10):
                break
            angles.append(self.angles_deg[best])
            powers.append(power[best])
            residual = residual - np.outer(beams[:, best], self.steering[best])
        return testbed.Detections(angles, power_db=10 * np.log10(powers))


class Echo(testbed.Propagation):
    """A plane wave and its echo, from the mirror angle of a line array."""

    name: ClassVar[str] = "echo"

    sound_speed: float = Field(default=1500.0, gt=0, description="Metres a second.")
    echo_db: float = Field(default=-6.0, le=0, description="The echo's level under the wave.")

    def check(self, scene: testbed.Scene) -> None:
        if not scene.array.is_line or scene.offsets_m.any():
            raise testbed.InputError("echo takes a line array without position errors")

    def propagate(self, scene: testbed.Scene) -> testbed.SoundField:
        steps, wavelengths = len(scene.times_s), self.sound_speed / scene.frequencies
        shape = (len(scene.sources), steps, len(wavelengths), scene.array.elements)
        response, arrivals = np.zeros(shape, complex), []
        for index, source in enumerate(scene.sources):
            for path, sign, gain_db in (("direct", 1, 0.0), ("echo", -1, self.echo_db)):
                angles = sign * np.asarray(source.angle_deg)
                waves = np.stack([scene.array.steering(angles, w) for w in wavelengths], axis=1)
                response[index] += 10 ** (gain_db / 20) * waves
                arrivals.append(testbed.Arrival(index, angles, path, np.full(steps, gain_db)))
        return testbed.SoundField(response, tuple(arrivals), self.sound_speed)


@testbed.hookimpl
def testbed_estimators() -> list[type[testbed.Estimator]]:
    return [Clean]


@testbed.hookimpl
def testbed_propagation_models() -> list[type[testbed.Propagation]]:
    return [Echo]
