"""Keeps the cycle collector out of work that makes millions of small objects and no cycles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MANY = 100_000  # objects

# How many objects each pause has aged without a look, by the number of full collections so far.
_aged: dict[int, list[int]] = {}


def _age_new_objects() -> None:
    """Spares the collector its passes over a large result, which is all alive.

    The collector does not count such objects towards its next full collection. So one is made here
    before they add up to twice the largest batch, which bounds the memory of results left behind.
    """
    made, collections = gc.get_count()[0], gc.get_stats()[-1]["collections"]
    if made < _MANY or gc.get_freeze_count() > _MANY // 100:  # What a user froze stays frozen.
        return
    batches = [*_aged.get(collections, []), made]
    _aged.clear()
    if sum(batches) > 1.9 * max(batches):
        gc.collect()
    else:
        _aged[collections] = batches
        gc.freeze()
        gc.unfreeze()  # into the oldest generation


@contextmanager
def collector_paused() -> Iterator[None]:
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            _age_new_objects()
            gc.enable()
