import itertools

import pytest
from gallery import families

import stimtwist

PAIR = stimtwist.Code.from_json(families.surface_pair(3) | {"blocks": [range(13), range(13, 26)]})


def test_a_gate_between_whole_logical_operators_is_warned_of():
    first, second = PAIR.z_logicals
    gates = stimtwist.find(
        PAIR, ansatz_file=[{"qubits": [a, b], "order": 2} for a in first for b in second]
    )
    assert "CZ 0 1, 9 gates, depth 3" in str(gates)
    assert "over a whole logical Z" in gates.warnings[0] == gates.decorate(0).notices[0]


def test_among_many_gates_a_safe_choice_is_taken():
    gates = stimtwist.find(PAIR, "CZ", radius=2)
    assert not gates.warnings
    partners = [set() for _ in range(PAIR.n)]
    for gate in gates.gates_for("CZ 0 1"):
        a, b = gate["qubits"]
        partners[a].add(b)
        partners[b].add(a)
    subsets = (
        set(s) for of in partners for k in range(3, 8) for s in itertools.combinations(of, k)
    )
    for subset in subsets:
        if not any(len(subset.intersection(check)) % 2 for check in PAIR.x_checks):
            assert not any(len(subset.intersection(logical)) % 2 for logical in PAIR.x_logicals)
    assert any(partners)


def test_generators_are_numbered_and_paulis_share_a_line():
    gates = stimtwist.find(stimtwist.Code(*families.cube_832()[:3]))
    assert str(gates).splitlines()[1] == "  [0] order 2: CCZ 0 1 2, 8 gates, depth 1"
    assert str(gates).splitlines()[-1] == "  [4-6] order 2: the Paulis Z 0, Z 1, Z 2"
    assert gates.decorate(1) == gates.decorate(gates.generators[1]) == gates.decorate("CZ 0 1")
    with pytest.raises(stimtwist.NoSuchGateError, match="no generator 7"):
        gates.decorate(7)


def test_a_search_that_will_not_fit_is_refused(monkeypatch):
    monkeypatch.setenv("STIMTWIST_MEMORY_GB", "0.001")
    with pytest.raises(stimtwist.InputError, match=r"would not fit in 0\.001 GB"):
        stimtwist.find(PAIR, "CCZ", radius=2)
    with pytest.raises(stimtwist.InputError, match="equations with roughly"):
        stimtwist.find(stimtwist.example("reed_muller_15"), "SQRT_T,CS")
