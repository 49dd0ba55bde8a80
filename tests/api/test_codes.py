import json
from fractions import Fraction as F
from itertools import product

import numpy as np
import pytest
import scipy.sparse
import stim
from code_examples import C422, reed_muller, repetition
from helpers import DATA, slow_if

from stimtwist.api.codes import as_code, find_on_code
from stimtwist.codes.code import Code
from stimtwist.support.errors import InputError, NoSuchGateError

STEANE, RM15 = (Code.from_json(reed_muller(m)) for m in (3, 4))


def action(code, gates):
    """The phase of each logical basis state, which all its configurations must share."""
    rows = np.zeros((len(code.x_checks) + code.k, code.n), int)
    for index, support in enumerate(code.x_logicals + code.x_checks):
        rows[index, support] = 1
    phases = {}
    for v in product((0, 1), repeat=len(rows)):
        word = v @ rows % 2
        phase = sum(F(g["phase"]) for g in gates if word[g["qubits"]].all()) % 1
        assert phases.setdefault(v[: code.k], phase) == phase
    return list(phases.values())


def surface_code(d):
    """The unrotated surface code, which a diagonal mirror maps to its dual."""
    places = [p for p in product(range(2 * d - 1), repeat=2) if sum(p) % 2 == 0]

    def checks(parity):
        centres = product(range(parity, 2 * d - 1, 2), range(1 - parity, 2 * d - 1, 2))
        return [
            [q for q, (a, b) in enumerate(places) if abs(a - x) + abs(b - y) == 1]
            for x, y in centres
        ]

    return Code(len(places), checks(0), checks(1), coordinates=places)


@pytest.mark.parametrize(
    "name", [slow_if("168" in p.name, p.name) for p in sorted(DATA.glob("codes/*.json"))]
)
def test_known_answers(name):
    case = json.loads((DATA / f"codes/{name}").read_text())
    for value in (case, {**case, "x_logicals": None}):
        result = find_on_code(as_code(value)).to_json()
        found = [result[key] for key in ("kernel_group", "logical_group", "max_level")]
        assert found == [case["expected"][key] for key in ("kernel", "logical", "max_level")]


def test_transversal_t_and_the_trivial_gates():
    gates = find_on_code(RM15)
    assert (gates.logical_group, gates.max_level) == ({8: 1}, 3)
    assert action(RM15, gates.gates_for("T")) == [0, F(1, 8)]
    assert [gate["name"] for gate in gates.gates_for("T")] == ["T_DAG"] * 15
    trivial = list(gates.trivial_gates())
    assert len(trivial) >= 10 and all(action(RM15, gate) == [0, 0] for gate in trivial)
    assert "T 0" in gates and "SQRT_T 0" not in gates and "T 1" not in gates
    with pytest.raises(NoSuchGateError, match="order 8: T 0"):
        gates.decorate("SQRT_T")


def test_the_circuit_turns_plus_into_plus_i():
    circuit = find_on_code(STEANE).decorate("S 0").to_stim()
    checks = [stim.PauliString("*".join(f"X{q}" for q in check)) for check in STEANE.x_checks]
    checks += [stim.PauliString("*".join(f"Z{q}" for q in check)) for check in STEANE.z_checks]
    simulator = stim.TableauSimulator()
    simulator.set_state_from_stabilizers([*checks, stim.PauliString("X" * 7)])
    simulator.do(circuit)
    logical_y = 1j * stim.PauliString("X" * 7) * stim.PauliString("Z" * 7)
    assert {simulator.peek_observable_expectation(p) for p in [*checks, logical_y]} == {1}


def test_any_angle():
    gates = find_on_code(RM15, ansatz="ANY")
    assert (gates.logical_group, gates.continuous, gates.max_level) == ({8: 1}, [], 3)
    assert gates.kernel_group == find_on_code(RM15, ansatz="SQRT_T").kernel_group
    assert action(RM15, gates.gates_for("T")) == [0, F(1, 8)]
    code = Code.from_json(repetition(5))
    gates = find_on_code(code, ansatz="ANY")
    assert (gates.logical_group, gates.continuous) == ({}, [{(0,): 1}])
    assert gates.to_json()["continuous"] == [[{"qubits": [0], "multiple": 1}]]
    assert action(code, gates.gates_for("PHASE(1/7) 0")) == [0, F(1, 7)]
    assert str(gates.decorate("PHASE(0.1) 0")).startswith("R_Z(0.2")
    assert "U(1)" in str(gates) and "PHASE(t) 0" in gates._repr_html_()


def test_stacks_have_transversal_gates():
    pair = STEANE.stack(STEANE)
    gates = find_on_code(pair)
    assert action(pair, gates.gates_for("CZ 0 1")) == [0, 0, 0, F(1, 2)]
    assert all(b == a + 7 for a, b in (gate["qubits"] for gate in gates.gates_for("CZ")))
    assert "CCZ 0 1 2" in find_on_code(RM15.stack(RM15, RM15))
    assert "CCZ" not in find_on_code(pair.stack(STEANE))
    plain = Code(14, pair.x_checks, pair.z_checks)
    assert "CZ" in find_on_code(plain, blocks="0-6/7-13")
    assert "CZ" not in find_on_code(plain, ansatz="CZ")


def test_folding_gives_the_surface_code_an_s():
    code = surface_code(3)
    assert find_on_code(code, ansatz="S").logical_group == {2: 1}
    assert action(code, find_on_code(code, fold=True).gates_for("S")) == [0, F(1, 4)]
    places = code.to_json()["coordinates"]
    mirror = {q: places.index(place[::-1]) for q, place in enumerate(places)}
    assert "S" in find_on_code(code.fold(mirror)) and "S" in find_on_code(code, fold=mirror)


def test_reach_of_gates():
    chain = Code.from_json(repetition(6))

    def count(**options):
        return len(find_on_code(chain, **options)._gates)

    assert [count(ansatz="CZ", radius=r) for r in (1, 2, 5)] == [5, 9, 15]
    assert count(ansatz="CCZ", radius=2) == 4
    assert count(ansatz="CZ,CS,T", within="Z", qubits="0-2") == 5
    assert count(ansatz="Z", ansatz_file=[{"qubits": [0, 5], "order": 2}]) == 7


def test_every_form_of_a_code(tmp_path):
    h = np.array([[p >> bit & 1 for p in range(1, 8)] for bit in range(3)])
    paulis = [stim.PauliString((row * kind).tolist()) for kind in (1, 3) for row in h]
    STEANE.to_file(tmp_path / "steane.json")
    sparse = scipy.sparse.csr_array(h)
    for form in [(h, h), (sparse, h.astype(bool)), paulis, tmp_path / "steane.json"]:
        gates = find_on_code(as_code(form))
        assert action(gates.code, gates.gates_for("S")) == [0, F(1, 4)]
    assert as_code(stim.Circuit("H 0")) is as_code("H 0") is as_code(tmp_path / "a.stim") is None


@pytest.mark.parametrize(
    "options,message",
    [
        ({"ansatz": "H"}, "replaces a measurement"),
        ({"ansatz": "CZ", "radius": 0}, "no gate on offer"),
        ({"radius": 1, "within": "X"}, "Both `radius` and `within`"),
        ({"radius": -1}, "whole number"),
        ({"qubits": "0-4"}, "from 0 to 3"),
        ({"fold": True}, "no mirror line"),
        ({"ticks": "1:2"}, "do not apply to a finite code: `ticks`"),
        ({"ansatz_file": [{"qubits": [0], "order": 2, "ticks": [1]}]}, "unknown key 'ticks'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        find_on_code(Code.from_json(C422), **options)
