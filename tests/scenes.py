"""A small scenario and a small estimator, for tests of the core."""

import numpy as np

import testbed

TABLES = {
    "array": {"elements": 8, "spacing": 3.75},
    "timeline": {"steps": 6},
    "signal": {"frequencies": [200.0], "snr_db": 30.0},
    "sources": [{"name": "ship", "angle": 20.0, "amplitude": "constant"}],
}


def scenario(overrides=None, **tables):
    return testbed.load_scenario(TABLES | tables, overrides)


def strongest(snapshots, setup, offset=0.0):
    grid = setup.grid_deg()
    power = (np.abs(snapshots[0] @ setup.steering(grid)[0].conj().T) ** 2).sum(axis=0)
    return [grid[power.argmax()] + offset]
