"""Qudit results against enumeration of the gates' tables of values."""

import random
from fractions import Fraction as F
from functools import cache
from itertools import product
from math import gcd, lcm, prod

import numpy as np
import pytest

from stimtwist.api.codes import find_on_code
from stimtwist.codes.code import Code
from stimtwist.support.errors import InputError, NoSuchGateError

TURN = 2**4 * 3**2 * 5  # a multiple of every order that occurs


@cache
def tables(d, level):
    """All f on Z_d with f(0) = 0 whose difference of order level + 1 vanishes, in 1/TURN."""
    if level == 0:
        return np.zeros((1, d), int)
    found = []
    for step, constant in product(tables(d, level - 1), range(TURN)):
        if (step.sum() + d * constant) % TURN == 0:
            found.append(np.cumsum([0, *(step + constant)[:-1]]) % TURN)
    return np.array(found)


def dense(rows, n):
    matrix = np.zeros((len(rows), n), int)
    for i, row in enumerate(rows):
        for entry in row:
            qudit, power = entry if isinstance(entry, list) else (entry, 1)
            matrix[i, qudit] = power
    return matrix


def code_words(code):
    dims = np.broadcast_to(code.qudit_dimension, code.n)
    words = np.array(list(product(*map(range, dims))))
    weights = dense(code.z_checks, code.n) * (lcm(*dims) // dims)
    return dims, words[~(words @ weights.T % lcm(*dims)).any(axis=1)]


def element_orders(vectors):
    return sorted((TURN // np.gcd(np.gcd.reduce(vectors, axis=1), TURN)).tolist())


def orders_in(group):
    factors = [order for order, count in group.items() for _ in range(count)]
    return sorted(
        lcm(*(o // gcd(o, e) for o, e in zip(factors, element, strict=True)))
        for element in product(*map(range, factors))
    )


def phase(terms, values):
    return sum(
        F(t["phase"])
        * prod(int(values[q]) ** e for q, e in zip(t["qubits"], t["powers"], strict=True))
        for t in terms
    )


def assert_generators_do_what_they_say(gates):
    code = gates.code
    dims, words = code_words(code)
    checks, logicals = dense(code.x_checks, code.n), dense(code.x_logicals, code.n)
    stabilizers = {
        tuple(np.array(x, int) @ checks % dims)
        for x in product(range(lcm(*dims)), repeat=len(checks))
    }
    orders = [next(o for o in range(1, 99) if tuple(o * y % dims) in stabilizers) for y in logicals]
    assert prod(orders) * len(stabilizers) == len(words)
    for generator in gates.to_json()["generators"]:
        assert gates.decorate(generator["name"]) == generator["gates"]
        for y, shift in product(product(*map(range, orders)), stabilizers):
            word = (np.array(y) @ logicals + shift) % dims
            assert (phase(generator["gates"], word) - phase(generator["logical"], y)) % 1 == 0


def random_code(dims, seed):
    rng = random.Random(seed)
    x = [[q, rng.randrange(d)] for q, d in enumerate(dims)]
    y = [[q, rng.randrange(d)] for q, d in enumerate(dims)]
    for z in ([[q, rng.randrange(d)] for q, d in enumerate(dims)] for _ in range(999)):
        try:
            Code(len(dims), [x, y], [z], qudit_dimension=dims)
        except InputError:
            continue
        return Code(len(dims), [x], [z], qudit_dimension=dims)


CASES = [([3] * 3, 3), ([3] * 4, 2), ([4] * 3, 2), ([4] * 2, 3), ([5] * 3, 2), ([5] * 2, 3)]
CASES += [([6] * 2, 3), ([6] * 3, 1), ([6, 4, 2], 2), ([6, 3, 2], 2)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("dims,level", CASES)
@pytest.mark.slow
def test_against_brute_force(dims, level, seed):
    code = random_code(dims, seed)
    gates = find_on_code(code, ansatz="ZST"[level - 1])
    dims, words = code_words(code)
    phases = np.zeros((1, len(words)), int)
    for qudit, d in enumerate(dims):
        phases = (phases[:, None] + tables(d, level)[:, words[:, qudit]]).reshape(-1, len(words))
    position = {tuple(word): index for index, word in enumerate(words)}
    moved = [position[tuple(word)] for word in (words + dense(code.x_checks, code.n)) % dims]
    valid = phases[~((phases - phases[:, moved]) % TURN).any(axis=1)] % TURN
    assert len(valid) == prod(order**count for order, count in gates.kernel_group.items())
    assert element_orders(np.unique(valid, axis=0)) == orders_in(gates.logical_group)
    assert_generators_do_what_they_say(gates)
    for trivial in gates.trivial_gates():
        assert not any(phase(trivial, word) % 1 for word in words)


@pytest.mark.parametrize(
    "d,ansatz,group",
    [
        (3, "S", {3: 2}),
        (3, "T", {3: 1, 9: 1}),
        (4, "S", {2: 1, 8: 1}),
        (5, "T", {5: 3}),
        (6, "S", {3: 2, 4: 1}),
    ],
)
def test_coefficient_groups(d, ansatz, group):
    gates = find_on_code(Code(1, [], [], qudit_dimension=d), ansatz=ansatz)
    assert gates.kernel_group == gates.logical_group == group
    assert gates.max_level == " ZST".index(ansatz)


@pytest.mark.parametrize("d", [3, 4, 6])
def test_gates_on_several_qudits(d):
    code = Code(3, [[0, [1, -1]], [1, [2, -1]]], [], qudit_dimension=d)
    gates = find_on_code(code, ansatz="T,CS,CCZ", radius=2)
    # Every third-level gate on the one logical qudit is there, as a function of a0 + a1 + a2.
    assert orders_in(gates.logical_group) == element_orders(tables(d, 3))
    assert_generators_do_what_they_say(gates)


def test_reed_muller_code_in_dimension_5():
    code = Code(4, [[[q, q + 1] for q in range(4)]], x_logicals=[range(4)], qudit_dimension=5)
    gates = find_on_code(code)
    assert (gates.logical_group, gates.max_level) == ({5: 3}, 3)
    assert [(g["powers"], g["phase"]) for g in gates.decorate("PHASE(1/5) 0^3")] == [
        ([3], "4/5")
    ] * 4
    assert "PHASE(1/5) 0^3" in gates and "PHASE(1/5) 0^4" not in gates
    assert_generators_do_what_they_say(gates)
    with pytest.raises(NoSuchGateError, match=r"PHASE\(1/5\) 0\^3"):
        gates.decorate("PHASE(1/7) 0")
    with pytest.raises(InputError, match="On qudits write"):
        gates.decorate("T 0")


@pytest.mark.parametrize(
    "logicals,message", [([[[0, 2]]], "reach only 2"), ([[0], [[0, 2]]], "not independent")]
)
def test_logicals_must_be_a_basis(logicals, message):
    with pytest.raises(InputError, match=message):
        Code(1, [], [], x_logicals=logicals, qudit_dimension=4)
