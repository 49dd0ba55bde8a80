import pickle

import numpy as np
import pytest
from study_examples import TWISTED

import stimtwist
from stimtwist.support.errors import Notice


@pytest.mark.parametrize("used", [False, True])
@pytest.mark.slow
def test_a_pickled_sampler_goes_on_with_the_same_shots(used):
    def shots(sampler):
        return np.hstack(sampler.sample(300)).tolist(), sampler.count(1000)

    sampler = stimtwist.compile_sampler(TWISTED, seed=1)
    earlier = shots(sampler) if used else None
    twin = pickle.loads(pickle.dumps(sampler))
    assert shots(twin) == shots(sampler) != earlier


def test_a_reseeded_sampler_is_as_good_as_new():
    sampler = stimtwist.compile_sampler(TWISTED)
    sampler.count(1000)
    sampler.reseed(5)
    assert sampler.count(10_000) == stimtwist.compile_sampler(TWISTED, 5).count(10_000)


def test_counts_may_be_floats():
    sampler = stimtwist.compile_sampler(TWISTED)
    assert sampler.sample(1e2)[0].shape == (100, 1)
    assert repr(sampler.count(1e3).shots) == "1000"
    with pytest.raises(stimtwist.InputError, match="whole number"):
        sampler.count(1e19)


@pytest.mark.slow
def test_a_distance_pickles():
    result = stimtwist.distance("RX 0\nT 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    twin = pickle.loads(pickle.dumps(result))
    assert twin.upper == 1 and (twin.to_json(), str(twin)) == (result.to_json(), str(result))
    assert twin.witness_circuit() == result.witness_circuit()
    assert [type(notice) for notice in twin.notices] == [Notice, Notice]
