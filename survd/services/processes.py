"""Run batches of work on every core."""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from importlib import import_module
from typing import Self

from survd.errors import SurvdError
from survd.reliability.runner import Job, Result

_WORTH_STARTING = 1.0  # seconds of work; a process takes about as long to start


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """A Runner. It works in this process until there has been enough work to pay for others."""

    def __init__(self, processes: int = 1, show: Callable[[str], None] = lambda _: None) -> None:
        self._processes, self._show = processes, show
        self._executor: ProcessPoolExecutor | None = None
        self._ready: Future[None] | None = None
        self._worked = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._executor:
            self._executor.shutdown(cancel_futures=True)

    def elapsed(self) -> float:
        return time.monotonic()

    def show(self, progress: str) -> None:
        self._show(progress)

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[Result]:
        waiting, running = deque(jobs), deque[Future[Result]]()
        try:
            while waiting or running:
                if self._executor and self._ready and self._ready.done():
                    while waiting and len(running) < 2 * self._processes:
                        running.append(self._executor.submit(work, waiting.popleft()))
                    yield running.popleft().result()
                else:
                    yield self._work_here(work, waiting.popleft())
        except BrokenProcessPool:
            raise SurvdError(
                "a worker process died; if memory ran out, use fewer of them"
            ) from None
        finally:
            for future in running:
                future.cancel()

    def _work_here(self, work: Callable[[Job], Result], job: Job) -> Result:
        if self._worked > _WORTH_STARTING and self._processes > 1 and not self._executor:
            # Not fork: the progress line and the diagram library have threads.
            context = multiprocessing.get_context("spawn")
            self._executor = ProcessPoolExecutor(self._processes, context, _start_worker)
            for _ in range(self._processes):
                self._ready = self._executor.submit(_load_engine)
        start = time.monotonic()
        result = work(job)
        self._worked += time.monotonic() - start
        return result


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _load_engine() -> None:
    import_module("survd.reliability.simulation.samplers")
