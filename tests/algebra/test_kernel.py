import itertools
import json
import math
import random
from fractions import Fraction

import dense_paper
import numpy as np
import pytest
from algebra_examples import (
    code_problem,
    colour_code_problem,
    hot_loops,
    interpolate,
    order_counts,
    order_counts_of,
    random_problem,
    span,
)
from helpers import DATA, slow_if

from stimtwist.algebra import elimination
from stimtwist.algebra.kernel import Kernel, LogicalGenerator, complete
from stimtwist.algebra.polynomial import add, expand, level
from stimtwist.algebra.problem import Problem

TURN = 16  # brute force counts phases in sixteenths


def brute_force(problem):
    """The logical monomials, and their phases for every valid choice of powers."""
    first = problem.checks + problem.bystanders
    count = first + problem.logicals + problem.outcomes
    monomials = [[v for v in range(count) if mask >> v & 1] for mask in range(1 << count)]
    roles = np.array([dense_paper.monomial_role(problem, monomial) for monomial in monomials])

    def coefficients(bits):
        return interpolate([problem.parities[bit] for bit in bits], count)

    choices = np.array(list(itertools.product(*(range(order) for order, _ in problem.gates))))
    totals = choices @ [TURN // order * coefficients(bits) for order, bits in problem.gates]
    totals += sum(int(phase * TURN) * coefficients(bits) for phase, bits in problem.fixed)
    totals %= TURN
    valid = ~totals[:, roles == "forbidden"].any(axis=1)
    valid &= ~(2 * totals[:, roles == "half turn"] % TURN).any(axis=1)
    logical = np.flatnonzero(roles == "logical")
    names = [tuple(variable - first for variable in monomials[mask]) for mask in logical]
    pairs = zip(choices[valid].tolist(), totals[valid][:, logical].tolist(), strict=True)
    return names, {tuple(choice): tuple(action) for choice, action in pairs}


def as_polynomial(names, action):
    return {name: Fraction(value, TURN) for name, value in zip(names, action, strict=True) if value}


def as_choice(powers, problem):
    assert all(0 < power < problem.gates[gate][0] for gate, power in powers.items())
    return tuple(powers.get(gate, 0) for gate in range(len(problem.gates)))


def tiny_problem(seed, **options):
    rng = random.Random(seed)
    return random_problem(rng, gates=rng.randint(1, 5), **options)


@pytest.mark.parametrize("first_seed", [slow_if(s > 0, s) for s in range(0, 200, 50)])
def test_kernel_matches_trying_every_choice(first_seed):
    for seed in range(first_seed, first_seed + 50):
        problem = tiny_problem(seed)
        orders = [order for order, _ in problem.gates]
        names, valid = brute_force(problem)
        actions, turns = set(valid.values()), [TURN] * len(names)
        kernel = Kernel(problem)
        assert span(kernel.all_gates(), orders) == set(valid), seed
        assert span(kernel.trivial_gates(), orders) == {c for c in valid if not any(valid[c])}
        assert order_counts_of(kernel.kernel_group) == order_counts(valid, orders)
        assert order_counts_of(kernel.logical_group) == order_counts(actions, turns)
        assert kernel.max_level == max(level(as_polynomial(names, a)) for a in actions)
        vectors = [
            {names.index(name): int(phase * TURN) for name, phase in generator.logical.items()}
            for generator in kernel.generators
        ]
        assert span(vectors, turns) == actions
        assert math.prod(generator.order for generator in kernel.generators) == len(actions)
        assert not any(add({}, g.logical, g.order) for g in kernel.generators)

        rng = random.Random(seed)
        guesses = [tuple(rng.choice([0, 0, 1, 2, 4, 8]) for _ in names) for _ in range(3)]
        for action in [*rng.choices(sorted(actions), k=2), *guesses]:
            powers = kernel.solve(as_polynomial(names, action))
            assert (powers is not None) == (action in actions)
            assert powers is None or valid[as_choice(powers, problem)] == action


def test_equations_describe_the_valid_choices():
    for seed in range(60):
        problem = tiny_problem(seed)
        names, valid = brute_force(problem)
        modulus, constraints, logical = Kernel(problem).equations()
        for choice in itertools.product(*(range(order) for order, _ in problem.gates)):
            sums = [
                sum(value * choice[gate] for gate, value in row.items()) % modulus
                for row in [*(logical.get(name, {}) for name in names), *constraints]
            ]
            action = tuple(TURN // modulus * total for total in sums[: len(names)])
            assert valid.get(choice) == (None if any(sums[len(names) :]) else action)


@pytest.mark.slow
def test_complete_finds_a_completion_exactly_when_there_is_one():
    repaired = refused = 0
    for seed in range(300):
        problem = tiny_problem(seed, fixed=seed % 4)
        _, valid = brute_force(problem)
        powers = complete(problem)
        assert as_choice(powers, problem) in valid if valid else powers is None, seed
        repaired += bool(powers)
        refused += powers is None
    assert min(repaired, refused) > 10


def larger_problem(seed):
    orders = (2, 4, 8, 8, 16) if seed % 8 else (2, 2**9, 2**20)
    return random_problem(random.Random(seed), gates=60, most=7, orders=orders)


def answers(problem):
    kernel = Kernel(problem)
    solutions = [kernel.solve(generator.logical) for generator in kernel.generators]
    return kernel.kernel_group, kernel.generators, solutions, list(kernel.trivial_gates())


@pytest.mark.parametrize("spare_room", [0, 20_000])
def test_groups_match_the_dense_algorithm(spare_room, monkeypatch):
    monkeypatch.setattr(elimination, "_SPARE_ROOM", spare_room)
    for seed in range(25):
        problem = larger_problem(seed)
        kernel = Kernel(problem)
        assert (kernel.kernel_group, kernel.logical_group) == dense_paper.groups(problem), seed


@pytest.mark.slow
def test_compiled_and_interpreted_loops_give_the_same_answers():
    for seed in range(4):
        with hot_loops(compiled=False):
            interpreted = answers(larger_problem(seed))
        with hot_loops(compiled=True):
            assert answers(larger_problem(seed)) == interpreted


def test_colour_code_on_a_torus():
    problem = colour_code_problem(6)
    kernel = Kernel(problem)
    assert (kernel.logical_group, kernel.max_level) == ({2: 5}, 2)
    assert (kernel.kernel_group, kernel.logical_group) == dense_paper.groups(problem)


@pytest.mark.parametrize(
    "name", [slow_if("168" in p.name, p.name) for p in sorted(DATA.glob("codes/*.json"))]
)
def test_known_codes(name):
    code = json.loads((DATA / "codes" / name).read_text())
    problem = code_problem(code)
    kernel = Kernel(problem)
    found = {"kernel": kernel.kernel_group, "logical": kernel.logical_group}
    assert json.loads(json.dumps({**found, "max_level": kernel.max_level})) == code["expected"]
    wanted = kernel.generators[0].logical
    terms = [
        (Fraction(power, problem.gates[g][0]), [problem.parities[q] for q in problem.gates[g][1]])
        for g, power in kernel.solve(wanted).items()
    ]
    assert expand(terms) == {tuple(problem.checks + y for y in m): p for m, p in wanted.items()}


def test_generators_are_the_plain_gates_where_those_exist():
    gates = [(8, (2,)), (8, (0,)), (8, (1,))]
    kernel = Kernel(Problem([{0}, {1}, {0, 1}], gates, checks=0, logicals=2))
    assert kernel.generators == [
        LogicalGenerator(8, {(0,): Fraction(1, 8)}),
        LogicalGenerator(8, {(1,): Fraction(1, 8)}),
        LogicalGenerator(4, {(0, 1): Fraction(1, 4)}),
    ]


def test_highest_order_and_most_bits():
    parities = [{0, 1}, {0}, {1}] + [{variable} for variable in range(2, 11)]
    gates = [(2**30, (0,)), (2**30, (1,)), (2**30, (1, 2)), (2**30, tuple(range(2, 12)))]
    kernel = Kernel(Problem(parities, gates, checks=1, logicals=10))
    assert kernel.logical_group == {2**30: 2}
    assert kernel.solve({(0,): Fraction(1, 2**30)}) == {0: 1, 1: 2**30 - 1, 2: 2}


def test_a_problem_without_gates():
    problem = Problem([{0}], [], checks=1, logicals=1, outcomes=1, fixed=[(Fraction(1, 2), (0,))])
    kernel = Kernel(problem)
    assert (kernel.logical_group, kernel.kernel_group, kernel.max_level) == ({}, {}, 0)
    assert kernel.solve({}) == {} and list(kernel.all_gates()) == []
    assert kernel.solve({(0,): Fraction(1, 3)}) is None
    assert complete(problem) is None
