"""Spreading tasks over worker processes, and carrying on when one dies."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from typing import Any, Protocol

from testbed.scoring.gospa import gospa
from testbed.study.records import Record
from testbed.study.work import Task, perform

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


class Pool(Protocol):
    """Workers that perform tasks."""

    def has_room(self) -> bool:
        """Whether it takes another task now. With none under way, it does."""

    def submit(self, task: Task) -> None:
        """Start a task."""

    def take(self) -> tuple[Task, list[Record] | None]:
        """Wait for a task to end. Its records are None if its worker died of it."""

    def close(self) -> None:
        """Drop what is under way."""


def dispatch(tasks: Iterable[Task], pool: Pool) -> Iterator[list[Record]]:
    """The records of the tasks as they end, with only a few tasks in memory at a time."""
    fresh = iter(tasks)
    again: deque[Task] = deque()
    under_way = 0
    finished: list[Record] = []
    while True:
        while pool.has_room() and (task := again.popleft() if again else next(fresh, None)):
            pool.submit(task)
            under_way += 1
        if finished:  # Only now, so that no worker waits for the store.
            yield finished
        if not under_way:
            return
        task, records = pool.take()
        under_way -= 1
        if records is None and task.is_last_try:
            records = task.failed("its process died: it crashed, or ran out of memory")
        elif records is None:  # Apart, the estimators that are not to blame get their scores.
            again.extend(
                replace(task, parts={key: part}, is_last_try=True)
                for key, part in task.parts.items()
            )
        finished = records or []


class LocalPool:
    """New processes on this machine, from joblib's executor.

    `joblib.Parallel` would reuse processes that hold older code, and gives up all its tasks when
    one process dies. With an executor for each process, a death names its task.
    """

    def __init__(self, jobs: int) -> None:
        self._idle = deque(_new_worker() for _ in range(jobs))
        self._busy: dict[futures.Future[list[Record]], tuple[Task, Any]] = {}

    def has_room(self) -> bool:
        """Whether a process is idle."""
        return bool(self._idle)

    def submit(self, task: Task) -> None:
        """Start a task on the process that worked last."""
        worker = self._idle.pop()
        future: futures.Future[list[Record]] = futures.Future()
        try:
            future = worker.submit(perform, task)
        except BrokenProcessPool as error:
            future.set_exception(error)
        self._busy[future] = task, worker

    def take(self) -> tuple[Task, list[Record] | None]:
        """Wait for a task to end, and replace its process if that died."""
        future = futures.wait(self._busy, return_when=futures.FIRST_COMPLETED).done.pop()
        task, worker = self._busy.pop(future)
        if isinstance(future.exception(), BrokenProcessPool):
            worker.shutdown(kill_workers=True)
            self._idle.append(_new_worker())
            return task, None
        self._idle.append(worker)
        return task, future.result()

    def close(self) -> None:
        """End the processes."""
        for worker in (*self._idle, *(worker for _, worker in self._busy.values())):
            worker.shutdown(kill_workers=True)


def _new_worker() -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    worker = ProcessPoolExecutor(1, env=dict.fromkeys(_THREAD_VARIABLES, "1"))
    worker.submit(_start_worker, os.getpid())
    return worker


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on.
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    # Scoring loads its libraries here, while another worker compiles.
    gospa([[0.0]], [[0.0]])


def _end_with(parent: int) -> None:
    """Leave no process behind a study that was killed."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
