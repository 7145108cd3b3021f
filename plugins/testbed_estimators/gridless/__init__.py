"""A gridless Bayesian tracker (`gridless-tracker`) and its offline form (`gridless-smoother`)."""

from typing import Any

from pydantic import Field

from testbed import Detections, Estimator, Needs, Setup, hookimpl
from testbed_estimators.gridless.model import Complexes


class GridlessTracker(Estimator):
    """Tracks an unknown number of sources straight from the snapshots, on any array."""

    name = "gridless-tracker"
    needs = Needs(many_frequencies=True)

    class Parameters(Estimator.Parameters):
        max_tracks: int = Field(default=40, ge=2, le=1000, description="The most tracks held at once.")

    def __init__(self, setup: Setup, parameters: Any = None) -> None:
        from testbed_estimators.gridless.filters import Filter

        super().__init__(setup, parameters)
        self.filter = Filter(setup, self.parameters)
        self.memories = []

    def step(self, snapshots: Complexes) -> Detections:
        from testbed_estimators.gridless.filters import Memory, condense

        data, log_scale = condense(snapshots)
        f = self.filter
        f.predict(log_scale)
        if isinstance(self, GridlessSmoother):
            used = f.tracks["used"]
            self.memories.append(Memory(data, log_scale, f.tracks[used], f.snr[0, used], f.unseen()))
        return Detections() if data is None else f.correct(data, log_scale)


class GridlessSmoother(GridlessTracker):
    """The gridless tracker run forwards and backwards, so that each step draws on the whole run."""

    name = "gridless-smoother"

    def finish(self, steps: list[Detections]) -> list[Detections]:
        from testbed_estimators.gridless.filters import Filter

        back = Filter(self.setup, self.parameters)
        back.noise = self.filter.noise.copy()
        return [back.smooth(memory) for memory in reversed(self.memories)][::-1]


@hookimpl
def testbed_estimators() -> list[type[Estimator]]:
    return [GridlessTracker, GridlessSmoother]
