"""Workers on a Dask cluster."""

import copy
import logging
import pickle
import textwrap
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any

from stimtwist.study.jobs import Parcel, Result
from stimtwist.support.errors import InputError, Notice, StimtwistError
from stimtwist.support.wording import shown

_CONNECT_SECONDS = 10.0
_RECOUNT_SECONDS = 2.0
_JOBS_PER_THREAD = 2  # One runs while the next travels.
_RETRIES = 2


def _as_parcel(fields: tuple[str, bytes]) -> Parcel:
    return Parcel(*fields)


def _run(parcel: Parcel, call: bytes) -> object:
    """Our own errors are returned, so that Dask neither retries the job nor logs a failure."""
    try:
        job, args = pickle.loads(call)
        return job(parcel, *args)
    except StimtwistError as error:
        return copy.copy(error)  # without the decoder's exception, which may not pickle


class _Cluster:
    def __init__(self, client: Any, address: str, notify: Callable[[Notice], None]) -> None:
        self._client, self._address, self._notify = client, address, notify
        self._executor = client.get_executor(pure=False, retries=_RETRIES)
        self._parcels: dict[str, Any] = {}
        self._threads = -1
        self._recount_at = 0.0

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise StimtwistError(
                f"Every worker at {self._address} that took one of the jobs died, perhaps for lack "
                "of memory or through a crash in the decoder.",
                "Read the workers' logs. Then run again; a study resumes from its CSV.",
            ) from None
        except Exception as error:
            reason = textwrap.shorten(f"{type(error).__name__}: {error}", 300)
            if isinstance(error, CancelledError):
                reason = "its scheduler dropped the jobs, or is gone"
            raise StimtwistError(
                f"The cluster at {self._address} failed ({reason}).",
                "Check that its scheduler is running, and that it and all workers have this "
                "version of stimtwist. Then run again; a study resumes from its CSV.",
            ) from None

    def slots(self) -> int:
        if time.monotonic() >= self._recount_at:
            with self._failures_explained():
                if self._client.status != "running":
                    raise ConnectionError("the scheduler no longer answers")
                threads = sum(self._client.nthreads().values())
            if not threads and self._threads:
                self._notify(
                    Notice(f"The cluster at {self._address} has no workers. Waiting for one.")
                )
            self._threads, self._recount_at = threads, time.monotonic() + _RECOUNT_SECONDS
        return _JOBS_PER_THREAD * max(1, self._threads)

    def submit(self, job: Callable[..., Result], parcel: Parcel, *args: object) -> Future[Result]:
        with self._failures_explained():
            if parcel.key not in self._parcels:
                # Sent once. Unlike scattered data, a task's result survives the loss of a worker.
                self._parcels[parcel.key] = self._client.submit(
                    _as_parcel, tuple(parcel), pure=False
                )
            call = pickle.dumps((job, args))  # Dask would take apart the lists and tuples.
            return self._executor.submit(_run, self._parcels[parcel.key], call)

    def result(self, future: Future[Result]) -> Result:
        with self._failures_explained():
            outcome = future.result()
        if isinstance(outcome, StimtwistError):
            raise outcome
        return outcome


@contextmanager
def cluster_workers(address: str, notify: Callable[[Notice], None]) -> Iterator[_Cluster]:
    """The workers of the scheduler at this address. Dask runs the jobs of a lost one again."""
    if not isinstance(address, str) or not address.strip():
        raise InputError(
            f"The scheduler {shown(address)} is no address.",
            "Give one such as tcp://127.0.0.1:8786.",
        )
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "Work on a cluster needs Dask.", "Install it with: pip install 'stimtwist[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}).",
            "Start one with `dask scheduler`, and give the address that it prints, such as "
            "tcp://127.0.0.1:8786.",
        ) from None
    try:
        yield _Cluster(client, address, notify)
    finally:
        # Closed while it looks for a lost scheduler, the client would log a traceback.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        with suppress(OSError):
            client.close()
        logger.disabled = was_disabled
