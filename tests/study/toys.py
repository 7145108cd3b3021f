"""Studies whose scores are known beforehand, and the means to watch them run."""

import sys
import time
from pathlib import Path
from types import ModuleType

import numpy as np

import testbed

SCENARIO = """
[array]
elements = 8
spacing = 3.75
[timeline]
steps = 4
[signal]
frequencies = [200.0]
[[sources]]
name = "buoy"
angle = 20.0
"""

# `phase` notes each call in the file $CALLS, and waits while the file $BRAKE exists.
PLUGIN = """
import os
import time

import numpy as np

GAIN = 1.0


def phase(snapshots, setup, offset=0.0):
    if "CALLS" in os.environ:
        with open(os.environ["CALLS"], "a") as log:
            log.write(f"{os.getpid()}\\n")
    if os.path.exists(os.environ.get("BRAKE", "")):
        time.sleep(0.02)
    turn = np.angle(np.vdot(snapshots[0, 0, 1:], snapshots[0, 0, :-1]))
    return [GAIN * np.degrees(np.arcsin(turn / np.pi)) + offset]


def fixed(snapshots, setup, angle=23.0):
    return [angle]
"""

STUDY = """
runs = 3
scenarios = ["buoy.toml"]
estimators = ["phase", "fixed"]
[grid]
signal.snr_db = [10, 30]
"""
STEPS = 4
COMMAND = ("study", "toy.toml", "--plugin", "toy.py", "--out", "out", "--no-report")


def write_study(folder):
    for name, text in (("buoy.toml", SCENARIO), ("toy.py", PLUGIN), ("toy.toml", STUDY)):
        (folder / name).write_text(text)


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def notebook(source):
    """What a cell defines: code that no worker can import."""
    cell = ModuleType("__main__")
    exec(compile(source, f"<cell {time.time_ns()}>", "exec"), vars(cell))
    return cell


def study_of(*estimators, **keys):
    return {"scenarios": ["buoy.toml"], "estimators": list(estimators), "runs": 3} | keys


def run(study, out=None, **options):
    return testbed.run_study(
        study, out, **{"jobs": 1, "report": False, "progress": False} | options
    )


def assert_same_scores(first, second):
    for name in ("gospa", "localisation", "missed", "false", "rmse", "status", "gospa_by_step"):
        np.testing.assert_array_equal(first.data[name], second.data[name])


def calls():
    """The process of each call of `phase` so far."""
    file = Path("calls.txt")
    return file.read_text().split() if file.exists() else []


def wait_until(condition, what):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)


def command_line(*more):
    return [sys.executable, "-m", "testbed", *COMMAND, *more]
