"""The search by growth, against every subset of the classes, weighed one by one."""

import itertools
import random

import pytest
from helpers import seeds
from noisy_circuits import random_circuit

import stimtwist
from stimtwist.distance.exhaustive import ExhaustiveSearch
from stimtwist.distance.fault_classes import FaultClasses
from stimtwist.faults.model import model_of
from stimtwist.text.circuit import Circuit


def minimal(sets):
    return {s for s in sets if not any(frozenset(part) in sets for part in proper_parts(s))}


def proper_parts(members):
    return (part for size in range(len(members)) for part in itertools.combinations(members, size))


def check_against_subsets(classes, chosen, size):
    subsets = [s for k in range(size) for s in itertools.combinations(chosen, k + 1)]
    truth = {frozenset(s): h for s, h in zip(subsets, classes.harm(subsets), strict=True) if h}
    effects, syndromes = (
        [each[k] for k in chosen] for each in (classes.effects, classes.syndromes)
    )
    found = ExhaustiveSearch(classes.model, effects, syndromes).up_to(size, 10**12)
    sets = [frozenset(chosen[k] for k in row if k >= 0) for row in found.sets.tolist()]
    assert found.complete and found.harms.tolist() == [truth[s] for s in sets]
    assert minimal(set(sets)) == minimal(truth)
    return {len(s) for s in minimal(truth)}


@pytest.mark.parametrize("seed", seeds(2, 12))
def test_every_minimal_set_of_a_random_circuit_is_found(seed):
    sizes = set()
    for number in range(20 * seed, 20 * seed + 20):
        classes = FaultClasses(model_of(Circuit(random_circuit(number, channels=8))))
        quiet = [k for k in range(len(classes)) if not classes.harm([[k]])[0]]
        sizes |= check_against_subsets(classes, quiet[:16], 4)
    assert 2 in sizes


@pytest.mark.parametrize("seed", seeds(2, 10))
def test_every_minimal_set_of_a_code_with_ccz_is_found(seed):
    decorated = stimtwist.find(stimtwist.example("cube_832")).decorate("CCZ 0 1 2", undo=True)
    classes = FaultClasses(model_of(decorated))
    chance = random.Random(seed)
    syndromes = [0, *chance.sample(sorted(set(classes.syndromes)), 4)]
    near = [k for k, syndrome in enumerate(classes.syndromes) if syndrome in syndromes]
    assert check_against_subsets(classes, chance.sample(near, min(len(near), 32)), 4)
