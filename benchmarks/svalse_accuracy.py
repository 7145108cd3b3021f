"""svalse and valse against the authors' programs and an independent implementation."""

import sys
from pathlib import Path

import numpy as np
from _svalse import SCENES, mean_gospa
from _targets import report

import testbed

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
SEEDS = 100
#: An independent SVALSE's mean GOSPA over 200 runs at 20 dB, in degrees.
INDEPENDENT = {"six-sources": 5.82, "dropouts": 2.83, "staged": 2.59, "three-static": 0.76}


def reference_rows(scene):
    with np.load(REFERENCE / f"{scene}.npz") as file:
        run = dict(file)
    options = {"frequency": 200, "sound_speed": 1500, "spacing": 3.75, "progress": False}
    result = testbed.estimate(run["snapshots"], ["valse", "svalse"], **options)
    for name, found in result.estimates.items():
        angles = [found.angle_deg[found.step == step] for step in range(len(run["snapshots"]))]
        ours, theirs = (
            testbed.gospa(run["truth_deg"], estimates).gospa.mean()
            for estimates in (angles, run[f"{name}_deg"])
        )
        yield (
            f"{scene}: {name} GOSPA, ours / the authors'",
            f"{ours:.2f}° / {theirs:.2f}°",
            "at most 10% or 0.3° up",
            ours <= max(1.1 * theirs, theirs + 0.3),
        )
        if name == "svalse":
            same = np.mean(np.isfinite(run["svalse_deg"]).sum(1) == [len(step) for step in angles])
            yield f"{scene}: steps with their count", f"{same:.0%}", "at least 85%", same >= 0.85


def rows():
    for scene in SCENES:
        yield from reference_rows(scene)
    for scene, expected in INDEPENDENT.items():
        svalse, valse, started = mean_gospa(
            scene, ["svalse", "valse", "valse:noise_start=snr"], SEEDS
        )
        name = f"{scene}, {SEEDS} seeds:"
        close = abs(svalse / expected - 1) <= 0.1
        yield f"{name} svalse", f"{svalse:.2f}°", f"within 10% of {expected}°", close
        yield f"{name} valse", f"{valse:.2f}°", "above svalse", valse > svalse
        yield f"{name} valse:noise_start=snr", f"{started:.2f}°", "", None
    for scene in ("six-sources", "three-static"):
        for snr_db in (0, 10, 30, 40):
            svalse, valse = mean_gospa(scene, ["svalse", "valse"], 20, snr_db)
            name = f"{scene}, {snr_db} dB, 20 seeds: svalse / valse"
            yield name, f"{svalse:.2f}° / {valse:.2f}°", "", None


if __name__ == "__main__":
    sys.exit(report(rows()))
