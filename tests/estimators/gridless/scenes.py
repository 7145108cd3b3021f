"""Short scenes, and runs of the two estimators on them."""

import numpy as np

import testbed

TRACKER, SMOOTHER = BOTH = ("gridless-tracker", "gridless-smoother")
LINE = {"elements": 15, "spacing": 3.75}


def scene(*sources, array=LINE, steps=40, snr_db=20.0, frequencies=(200.0,), **overrides):
    """Each source is a table, or only its angle. `a__b=1` sets the key a.b."""
    tables = {
        "array": array,
        "timeline": {"steps": steps},
        "signal": {"frequencies": list(frequencies), "snr_db": snr_db},
        "sources": [one if isinstance(one, dict) else {"angle": one} for one in sources],
    }
    changes = {key.replace("__", "."): value for key, value in overrides.items()}
    return testbed.load_scenario(tables, changes)


def steady(angle, **keys):
    return {"angle": angle, "amplitude": "constant", **keys}


def run(scenario, estimators=BOTH, seed=200):
    return testbed.run(scenario, estimators, seed=seed, tracks=False, progress=False)


def found(scenario, name, seed=200):
    estimates = run(scenario, [name], seed).estimates[name.split(":")[0]]
    assert estimates.status == "ok", estimates.reason
    return estimates


def mean_scores(scenario, estimators=BOTH, key="gospa", runs=5):
    summaries = (run(scenario, estimators, seed).summary for seed in range(200, 200 + runs))
    return np.mean([[row[key] for row in summary.values()] for summary in summaries], axis=0)


def drive(name, setup, data):
    estimator = testbed.list_plugins().estimators[name](setup)
    return estimator.finish([estimator.step(step) for step in data])


def counts(estimates, steps):
    return np.bincount(estimates.step, minlength=steps)
