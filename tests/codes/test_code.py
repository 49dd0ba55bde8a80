import random

import numpy as np
import pytest
from code_examples import C422, reed_muller

from stimtwist.algebra.gf2 import Span, bits, mask_of, nullspace
from stimtwist.codes.code import Code
from stimtwist.support.errors import InputError


@pytest.mark.parametrize("seed", range(40))
def test_derived_logicals_are_a_dual_basis(seed):
    rng = random.Random(seed)
    n = rng.randint(1, 24)
    x = [[q for q in range(n) if rng.random() < 0.25] for _ in range(rng.randint(0, n))]
    allowed = nullspace(mask_of(i for i, row in enumerate(x) if q in row) for q in range(n))
    z = [bits(rng.choice(allowed) ^ rng.choice([0, *allowed])) for _ in allowed]
    code = Code(n, x, z)
    assert code.k == n - len(Span(map(mask_of, x))) - len(Span(map(mask_of, z)))
    for i, a in enumerate(code.x_logicals + x):
        for j, b in enumerate(code.z_logicals + z):
            assert len(set(a) & set(b)) % 2 == (i == j < code.k)
    again = Code(n, x, z, z_logicals=code.z_logicals[::-1])
    span = Span(map(mask_of, x))
    for a, b in zip(again.x_logicals, code.x_logicals[::-1], strict=True):
        assert mask_of(a + b) in span


def test_json_round_trip():
    code = Code(**C422, name="c", ansatz=[{"qubits": [1, 0], "order": 4}], fold=[[0, 3]])
    assert code.to_json()["ansatz"] == [{"qubits": [0, 1], "order": 4}]
    assert Code.from_json(code.to_json()).to_json() == code.to_json()


@pytest.mark.parametrize("basis", "XZ")
def test_memory_circuit_is_deterministic(basis):
    circuit = Code.from_json(reed_muller(3)).memory_circuit(basis=basis, noise=0.001)
    assert circuit.detector_error_model().num_observables == 1


@pytest.mark.parametrize(
    "change,message",
    [
        ({"z_checks": [[0, 1], [2]]}, "X check 0 and Z check 1 do not commute"),
        ({"x_checks": [[0, 4]]}, "X check 0: each qubit must be a whole number from 0 to 3"),
        ({"x_checks": [[1, 1, 1, 1]]}, "not a row of bits"),
        ({"x_checks": 3}, "must be a list"),
        ({"x_logicals": [[0]]}, "X logical 0 and Z check 0 do not commute"),
        ({"x_logicals": [[0, 1], [2, 3]]}, "X logical 1 is a product"),
        ({"x_logicals": [[0, 1]]}, "leave 2 logical qubits"),
        ({"x_logical": []}, "Use 'x_logicals'"),
        ({"dimension": 3}, "qudit_dimension"),
        ({"qudit_dimension": 3}, "do not commute"),
        ({"z_checks": None}, "Give 'z_checks'"),
        ({"n": 10**6}, "give all the checks"),
        ({"n": "4"}, "whole number"),
        ({"coordinates": [[0], [1], [2], [float("nan")]]}, "finite numbers"),
        ({"ansatz": [{"qubits": [9], "order": 2}]}, "Ansatz gate 0"),
    ],
)
def test_bad_codes(change, message):
    with pytest.raises(InputError, match=message):
        Code.from_json({**C422, **change})


@pytest.mark.parametrize(
    "build,message",
    [
        (lambda: Code.from_paulis(["XZ"]), "neither all X nor all Z"),
        (lambda: Code.from_paulis(["XX", "-ZZ"]), "Stabilizer 1.*sign"),
        (lambda: Code.from_paulis(["Q"]), "no Pauli string"),
        (lambda: Code.from_matrices(np.ones((1, 2)), np.ones((1, 4))), "one column for each"),
        (lambda: Code.from_matrices([[0, 2]], []), r"x_checks\[0, 1\] is 2"),
        (lambda: Code.from_matrices([[0.5]], [], qudit_dimension=3), "whole numbers"),
    ],
)
def test_bad_conversions(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_qldpc_code_keeps_its_logicals():
    class Field:
        degree, order = 1, 2

    class CSSCode:
        """What is read of qldpc.codes.CSSCode, which takes long to import."""

        field, is_subsystem_code, dimension = Field, False, 2
        matrix_x = matrix_z = np.ones((1, 4), np.uint8)

        def __len__(self):
            return 4

        def get_logical_ops(self):
            return np.kron(np.eye(2, dtype=int), [[0, 1, 0, 1], [0, 0, 1, 1]])

    assert Code.from_qldpc(CSSCode()).x_logicals == [[1, 3], [2, 3]]
