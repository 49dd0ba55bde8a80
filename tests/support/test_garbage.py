import gc
import weakref

import pytest

from stimtwist.support.garbage import collector_paused


class Result:
    def __init__(self):
        self.itself, self.bulk = self, [[] for _ in range(120_000)]


@pytest.mark.slow
def test_large_results_that_are_left_behind_are_freed():
    results = []
    for _ in range(5):
        with collector_paused():
            assert not gc.isenabled()
            results.append(weakref.ref(Result()))
        assert gc.isenabled()
        assert sum(result() is not None for result in results) <= 2
