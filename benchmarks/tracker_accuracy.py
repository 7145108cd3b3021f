"""The gridless tracker and smoother against svalse, on the same snapshots.

    python benchmarks/tracker_accuracy.py [PART ...] [--runs N]

The parts are paper, scenes, noise, ocean, and weak (the hard cases); by default, paper and noise.
The ocean needs the extra `ocean`. Its nine tones, which are slow, get a fifth of the runs.
"""

import argparse
import math
import sys
import warnings

import numpy as np
from _targets import report
from threadpoolctl import threadpool_limits

import testbed

OURS = ("gridless-tracker", "gridless-smoother")
# The priors were settled on seeds under 100.
FIRST_SEED = 5000
SNRS_DB = (0, 10, 20, 30, 40)
TARGETS = {
    (scene, snr_db): limits
    for scene in ("six-sources", "staged", "three-static")
    for snr_db, limits in {10: (0.65, 0.50), 20: (0.45, 0.30), 30: (0.45, 0.30)}.items()
} | {("dropouts", 20): (0.75, 0.65)}
OTHERWISE = (1.05, 1.0)
COVERAGE = (0.90, 0.98)
MOST_FALSE_ALARMS = 0.05
NINE_TONES = [109, 127, 145, 163, 198, 232, 280, 335, 385]


def load(scene, snr_db, overrides=None):
    """A scene with a fixed noise level gets it this far under a source of 0 dB."""
    is_fixed = testbed.load_scenario(scene).signal.noise_db is not None
    noise = {"signal.noise_db": -snr_db} if is_fixed else {"signal.snr_db": snr_db}
    return testbed.load_scenario(scene, noise | (overrides or {}))


def means(scenario, estimators, runs):
    """For each estimator: the mean GOSPA, coverage and detections a step."""
    steps = scenario.timeline.steps
    table = []
    for seed in range(FIRST_SEED, FIRST_SEED + runs):
        result = testbed.run(scenario, estimators, seed=seed, tracks=False, progress=False)
        rows = result.summary.values()
        table.append([[row["gospa"], row["coverage"] or 0, row["detections"]] for row in rows])
    return np.array(table, dtype=float).mean(axis=0) / [1, 1, steps]


def coverage_rows(scene, found):
    for name, coverage in zip(OURS, found[:, 1], strict=True):
        met = COVERAGE[0] <= coverage <= COVERAGE[1]
        yield f"{scene}, 20 dB: coverage, {name}", f"{coverage:.1%}", "90% to 98%", met


def ratio_rows(scenes, runs, free_field=True):
    for scene in scenes:
        for snr_db in SNRS_DB:
            found = means(load(scene, snr_db), [*OURS, "svalse"], runs)
            *ours, svalse = found[:, 0]
            limits = TARGETS.get((scene, snr_db), OTHERWISE)
            for name, gospa, limit in zip(OURS, ours, limits, strict=True):
                value = f"{gospa:.3f}/{svalse:.3f} = {gospa / svalse:.2f}"
                met = gospa <= limit * svalse
                yield f"{scene}, {snr_db} dB: {name}", value, f"at most {limit}", met
            if snr_db == 20 and free_field:
                yield from coverage_rows(scene, found[:2])


def paper(runs):
    yield from ratio_rows(("six-sources", "staged", "three-static", "dropouts"), runs)


def scenes(runs):
    yield from ratio_rows(("random-walk", "manoeuvres", "fading", "long-line"), runs)
    for scene in ("circle", "sparse-tones"):  # svalse takes neither.
        found = means(load(scene, 20), OURS, runs)
        for name, gospa in zip(OURS, found[:, 0], strict=True):
            yield f"{scene}, 20 dB: {name}", f"{gospa:.3f}", "", None
        yield from coverage_rows(scene, found)
    alone = means(load("sparse-tones", 20), [f"{OURS[0]}:frequency=200"], runs)[0, 0]
    met = found[0, 0] < alone / 10
    yield "sparse-tones, 20 dB: 200 Hz alone", f"{alone:.3f}", "10 times the joint", met


def noise(runs):
    for scene in ("six-sources", "long-line", "fading", "circle", "sparse-tones"):
        found = means(load(scene, 20, {"sources": []}), OURS, runs)
        for name, rate in zip(OURS, found[:, 2], strict=True):
            met = rate < MOST_FALSE_ALARMS
            yield f"noise on {scene}: {name}", f"{rate:.4f} a step", "under 0.05", met


def ocean(runs):
    yield from ratio_rows(("pekeris", "munk", "swellex96"), runs, free_field=False)
    tones = load("swellex96", 20, {"signal.frequencies": NINE_TONES})
    alone = [f"{name}:frequency=198" for name in OURS]
    joint, single = means(tones, [*OURS, *alone], math.ceil(runs / 5))[:, 0].reshape(2, 2)
    for name, nine, one in zip(OURS, joint, single, strict=True):
        value = f"{nine:.3f}/{one:.3f} = {nine / one:.2f}"
        yield f"swellex96, nine tones over one: {name}", value, "under 1", nine < one


def weak(runs):
    ship = {"name": "ship", "angle": 0.0}
    echo = {"coherent_with": "ship"}
    echoes = [echo | {"angle": angle, "level_db": -15} for angle in (-40, -30, 10)]
    correlated = {"noise.correlation": "exponential", "noise.correlation_length": 4.0}
    cases = {
        "correlated noise": correlated | {"array.spacing": 2.5, "sources": [ship]},
        "three crowded echoes": {"sources": [ship, *echoes]},
        "one still source": {"sources": [ship]},
        "one random walk": {
            "sources": [{"angle": {"curve": "random-walk", "start": 0, "step": 1}}]
        },
    }
    for case, overrides in cases.items():
        found = means(load("random-walk", 30, overrides), [*OURS, "svalse"], runs)
        for name, (gospa, coverage, _) in zip(OURS, found, strict=False):
            value = f"{gospa:.3f}/{found[2, 0]:.3f}, {coverage:.0%} covered"
            yield f"{case}, 30 dB: {name}", value, "", None


PARTS = {part.__name__: part for part in (paper, scenes, noise, ocean, weak)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["paper", "noise"])
    parser.add_argument("--runs", type=int, default=50)
    given = parser.parse_args()
    if unknown := set(given.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}; choose from {', '.join(PARTS)}")
    warnings.filterwarnings("ignore", ".*alias", testbed.InputWarning)  # As sparse-tones means to.
    with threadpool_limits(1):
        sys.exit(report(row for part in given.parts for row in PARTS[part](given.runs)))
