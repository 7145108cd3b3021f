"""Driving one estimator through one run, so that nothing it does can harm the others."""

import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from testbed.arrays import Bools, Complexes
from testbed.choices import Choice
from testbed.errors import InputError, Unsupported, describe, located
from testbed.estimates import Estimates, Nonsense, tabulate
from testbed.estimator import Detections, Estimator
from testbed.progress import Progress
from testbed.registry import estimator_class
from testbed.sensing import SAME_TONE, Setup, working_setup
from testbed.snapshots import Snapshots

_WARM_UP_STEPS = 2
_warmed_up: set[tuple[Any, ...]] = set()


def run_estimator(choice: Choice, snapshots: Snapshots, *, progress: bool = False) -> Estimates:
    """Run an estimator over all steps. If it declines or fails, the status says so.

    Only an `InputError` from building the estimator is raised, since that is the user's to fix.
    """
    if choice.code is None:
        return Estimates(name=choice.name, status="failed", reason=choice.problem)
    parameters = choice.parameters()
    about: dict[str, Any] = {"name": choice.name, "parameters": choice.plain_parameters()}
    steps: list[Detections] = []
    estimator = None
    try:
        build, tones = _builder(choice, parameters, snapshots.setup)
        _warm_up(choice, build, snapshots, tones, progress)
        with Progress(choice.label, snapshots.steps, show=progress) as bar:
            started = time.perf_counter()
            estimator = build()
            for data in _step_data(snapshots, tones):
                steps.append(_detections(estimator.step(data), len(steps)))
                bar.advance()
            revised = _revised(estimator.finish(list(steps)), len(steps))
            seconds = time.perf_counter() - started
        table = tabulate(revised, estimator.setup, estimator.grid_deg)
    except Unsupported as why:
        return Estimates(**about, status="skipped", reason=str(why) or "declined the data")
    except Nonsense as problem:
        return Estimates(**about, status="failed", reason=f"bad output: {problem}")
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) and estimator is None:
            raise
        when = f"at step {len(steps)}" if len(steps) < snapshots.steps else "while finishing"
        reason = f"raised {'while starting' if estimator is None else when}: {_blame(error)}"
        return Estimates(**about, status="failed", reason=reason)
    return Estimates(**about, seconds=seconds, **table)


def decline_reason(choice: Choice, setup: Setup) -> str | None:
    """Why the estimator would be skipped, if it would. Raises what `run_estimator` would raise."""
    try:
        if choice.code is not None:
            _builder(choice, choice.parameters(), setup)[0]()
    except InputError:
        raise
    except Unsupported as reason:
        return str(reason)
    except (Exception, SystemExit):
        pass  # A failure, which the run itself reports.
    return None


def lost_steps(snapshots: Snapshots) -> Bools:
    """Shape (step,): true where a working element holds a value that is not finite."""
    finite = np.isfinite(snapshots.data).all(axis=(1, 2))
    return np.asarray(~finite[:, snapshots.setup.array.working].all(axis=1))


def _builder(
    choice: Choice, parameters: Estimator.Parameters, whole: Setup
) -> tuple[Callable[[], Estimator], slice]:
    """A function that builds the estimator, and which of the frequencies it gets."""
    cls = estimator_class(choice.code)
    where = f"estimator {choice.label}"
    with located(where):
        tones = _chosen_tones(parameters.frequency, whole)
    setup = working_setup(whole, tones)
    if reason := cls.needs.unmet(setup, parameters):
        raise Unsupported(reason)

    def build() -> Estimator:
        with located(where):
            estimator = cls(setup, parameters)
        if not hasattr(estimator, "setup"):
            raise Nonsense("its __init__ must call super().__init__(setup, parameters)")
        return estimator

    return build, tones


def _chosen_tones(frequency: float | None, setup: Setup) -> slice:
    if frequency is None:
        return slice(None)
    index = int(np.argmin(np.abs(setup.frequencies - frequency)))
    if abs(setup.frequencies[index] - frequency) > SAME_TONE * frequency:
        listed = ", ".join(f"{tone:g}" for tone in setup.frequencies)
        raise InputError(f"frequency: the data has no {frequency:g} Hz; choose from {listed}")
    return slice(index, index + 1)


def _step_data(snapshots: Snapshots, tones: slice) -> Iterator[Complexes]:
    """A fresh copy of each step's working elements, or zeros where it is not finite."""
    working = np.flatnonzero(snapshots.setup.array.working)
    for data, lost in zip(snapshots.data[:, tones], lost_steps(snapshots).tolist(), strict=True):
        copy = data.take(working, axis=-1)
        if lost:
            copy[...] = 0
        yield copy


def _warm_up(
    choice: Choice, build: Callable[[], Estimator], snapshots: Snapshots, tones: slice, show: bool
) -> None:
    """Let a throwaway estimator compile and load its code, once a process, off the clock."""
    key = (choice.code, repr(choice.given), snapshots.setup.array.is_line)
    if key in _warmed_up:
        return
    _warmed_up.add(key)
    first = Snapshots(snapshots.data[:_WARM_UP_STEPS], snapshots.setup)
    description = f"{choice.label}: starting (compiled code is built once, on first use)"
    # Whatever goes wrong here happens again in the real run, which reports it.
    with Progress(description, 1, show=show), suppress(Exception, SystemExit):
        estimator = build()
        estimator.finish([estimator.step(data) for data in _step_data(first, tones)])


def _detections(found: object, step: int) -> Detections:
    if not isinstance(found, Detections):
        raise Nonsense(f"at step {step}, got {type(found).__name__}; return Detections(angles)")
    if found.angle_deg is None:
        raise Nonsense(f"at step {step}, angle_deg is None; return Detections() for none")
    return found


def _revised(steps: object, count: int) -> list[Detections]:
    if not isinstance(steps, list | tuple) or len(steps) != count:
        raise Nonsense(f"finish must return a list of {count} Detections, one for each step")
    return [_detections(found, step) for step, found in enumerate(steps)]


def _blame(error: BaseException) -> str:
    """The error, with the last line of the plugin's own file that it passed through."""
    core = Path(__file__).parent
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if not Path(frame.filename).is_relative_to(core)]
    own = [frame for frame in outside if frame.filename == outside[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return describe(error) + place
