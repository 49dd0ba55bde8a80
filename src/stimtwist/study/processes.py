"""Workers on this machine. They never outlive the study, even when it is killed."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection

from stimtwist.study.jobs import Parcel, Result
from stimtwist.support.errors import StimtwistError
from stimtwist.support.wording import as_typed

_ALONE_SECONDS = 1.5  # A study that is over by then would gain nothing from more processes.
_MOST_ON_WINDOWS = 61  # ProcessPoolExecutor refuses more there.


def _worker_died() -> StimtwistError:
    cause = "A worker process died, perhaps for lack of memory or through a crash in the decoder."
    remedy = "Run again with fewer workers; a study resumes from its CSV."
    guard = (
        " A script that asks for several workers must make the call under "
        "`if __name__ == '__main__':`."
    )
    return StimtwistError(cause, as_typed(shell=remedy, python=remedy + guard))


def available_cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker(lifeline: Connection) -> None:
    """Makes this worker exit as soon as the study's end of the pipe `lifeline` closes."""

    def exit_when_cut() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_when_cut, daemon=True).start()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that starts in this block ignores Ctrl-C from its first instruction."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Processes:
    def __init__(self, count: int, cleanup: ExitStack) -> None:
        self._count, self._cleanup = count, cleanup
        self._start_at = time.monotonic() + _ALONE_SECONDS
        self._pool: ProcessPoolExecutor | None = None

    def _started(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("spawn")
        # Only this process holds the writing end, so the pipe closes when this process ends.
        lifeline, held = context.Pipe(duplex=False)
        pool = ProcessPoolExecutor(self._count, context, _start_worker, (lifeline,))
        for close in (lifeline.close, pool.shutdown, held.close):  # They run in reverse.
            self._cleanup.callback(close)
        return pool

    def slots(self) -> int:
        if self._pool is None and self._count > 1 and time.monotonic() >= self._start_at:
            self._pool = self._started()
        return 1 if self._pool is None else self._count + 1

    def submit(self, job: Callable[..., Result], parcel: Parcel, *args: object) -> Future[Result]:
        if self._pool is None:
            future: Future[Result] = Future()
            future.set_result(job(parcel, *args))
            return future
        try:
            with _interrupts_held():
                return self._pool.submit(job, parcel, *args)
        except BrokenProcessPool:
            raise _worker_died() from None

    def result(self, future: Future[Result]) -> Result:
        try:
            return future.result()
        except BrokenProcessPool:
            raise _worker_died() from None


@contextmanager
def local_workers(count: int) -> Iterator[_Processes]:
    """Workers for the `with` block. A single one is this process itself."""
    if sys.platform == "win32":
        count = min(count, _MOST_ON_WINDOWS)
    with ExitStack() as cleanup:
        yield _Processes(count, cleanup)
