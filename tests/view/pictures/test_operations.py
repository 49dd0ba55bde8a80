import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from dense_postselected import applied, matrix_of, run

import stimtwist
from stimtwist.graph.basis_choice import judged
from stimtwist.text.dialects import in_dialect
from stimtwist.view.pictures.operations import operations_of
from stimtwist.view.pictures.symbols import gate_kind


def operations(circuit):
    graph = judged(stimtwist.Circuit(str(circuit))).graph
    return [operation for _, of_tick in operations_of(graph) for operation in of_tick]


@pytest.mark.parametrize("dialect", ["text", "tagged"])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("reed_muller_15", {}),
        ("folded_surface", {"fold": True}),
        ("cube_832", {"ansatz": "CS,CCZ", "qubits": "0-7", "radius": 4}),
        ("weak_measurement", {"ansatz": "WEAK", "postselect_random": True}),
    ],
)
@pytest.mark.slow
def test_inserted_gates_are_read_back_as_the_search_listed_them(name, options, dialect):
    gates = stimtwist.find(stimtwist.example(name), **options)
    generator = gates.generators[0]
    decorated = gates.decorate(generator.name, dialect=dialect)
    seen = Counter((len(o.qubits), o.turns) for o in operations(decorated) if o.turns)
    listed = [(len(g["qubits"] + g["after"]), Fraction(g["phase"])) for g in generator.gates]
    assert seen == Counter(listed)


@pytest.mark.parametrize(
    ("text", "kinds"),
    [
        ("S 0\nT 0\nS[T] 1\nI[R_Z(theta=-0.125*pi)] 2\nR_Z(0.02) 3", ["T³", "T", "√T†", "0.02π"]),
        ("T 0 1\nCX 0 1\nT_DAG 1\nCX 0 1", ["CS"]),
        ("M 1\nH 0\nCX rec[-1] 0\nT 0\nCX rec[-1] 0\nH 0", ["T in basis X"]),
        ("RX 0\nR 1\nH 1\nCZ 0 1\nH 1\nM 1", []),
        ("RX 0\nH 0\nMPAD 0\nM 0", ["H"]),
        ("U3(0, 0, 0.25) 0\nTPP_DAG X1", ["T", "T† in basis X"]),
        ("T 0 1\nR_ZZ(-0.25) 0 1", ["CS"]),
        ("SPP[T] Z0*Z1*Z2", ["T"]),
        ("CH 0 1", ["T† in basis Y", "T in basis Y"]),
    ],
)
def test_spellings(text, kinds):
    assert [gate_kind(o) for o in operations(text) if o.is_marked] == kinds


def test_what_is_read_back_is_the_same_unitary():
    names = {"H": 1, "CX": 2, "T": 1, "S_DAG": 1, "CS": 2, "CCZ": 3}
    identity, shortened = np.eye(8, dtype=complex).reshape((2,) * 6), 0
    for seed in range(200):
        chance, lines = random.Random(seed), []

        def some(choices, count, chance=chance):
            picked = chance.choices(choices, k=count)
            return [" ".join([name, *chance.sample("012", names[name])]) for name in picked]

        for _ in range(3):
            wrappers = some(["H", "CX"], chance.randrange(3))
            lines += wrappers + some(list(names), 2) + wrappers[::-1]
        state = identity
        for operation in (found := operations("\n".join(lines))):
            qubits = list(operation.qubits)
            if not operation.turns:
                state = applied(matrix_of(operation.name), qubits, state)
                continue
            turns = [f"H {q}" for q, a in zip(qubits, operation.axes, strict=True) if a == "X"]
            phases = [1] * (2 ** len(qubits) - 1) + [np.exp(2j * np.pi * float(operation.turns))]
            state = run(turns, applied(np.diag(phases), qubits, run(turns, state)))
        assert abs(np.vdot(state, run(lines, identity))) == pytest.approx(8, abs=1e-4), seed
        shortened += len(found) < len(lines)
    assert shortened > 100


@pytest.mark.parametrize("dialect", ["text", "tagged"])
def test_a_control_wire_is_read_as_feed_forward(dialect):
    circuit = in_dialect(
        stimtwist.Circuit("RX 0 1 2\nM 0\nTICK\nR 3\nCX rec[-1] 3\nCCZ 3 1 2"), dialect
    )
    (gate,) = dict(operations_of(judged(circuit).graph))[0]
    assert (gate.qubits, gate.turns, gate.fed_forward) == ((1, 2), 0.5, True)
