"""Chooses where jobs run: in this process, in several, or on a cluster."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from stimtwist.study.cluster import cluster_workers
from stimtwist.study.jobs import Workers
from stimtwist.study.processes import local_workers
from stimtwist.support import validate
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import option

_MOST_WORKERS = 4096


def open_workers(
    workers: int | None, scheduler: str | None, notify: Callable[[Notice], None]
) -> AbstractContextManager[Workers]:
    """Checks the two options at once. Nothing starts until the result is entered."""
    if workers is not None and scheduler is not None:
        raise InputError(
            f"{option('workers')} and {option('scheduler')} each say where to sample.",
            "Give one of them, not both.",
        )
    if scheduler is not None:
        return cluster_workers(scheduler, notify)
    if workers is None:
        return local_workers(1)
    return local_workers(validate.whole_number(workers, "The number of workers", 1, _MOST_WORKERS))
