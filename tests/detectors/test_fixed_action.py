from fractions import Fraction

import pytest
from helpers import needs_clifft, public_file

import stimtwist


def fired_in_clifft(circuit, shots):
    import clifft

    noiseless = circuit.converted(
        lambda line: [] if "ERROR" in line.name or "DEPOL" in line.name else
        [line._replace(args=()) if line.name.startswith("M") else line]
    )  # fmt: skip
    detectors = clifft.sample(clifft.compile(str(noiseless)), shots, seed=0).detectors
    return [k for k, column in enumerate(detectors.T) if 0 < column.sum() < shots]


@needs_clifft
@pytest.mark.parametrize(("name", "step", "shots"), [("d3", 1, 2000), ("d5", 9, 300)])
def test_cultivation_with_one_t_removed(name, step, shots):
    lines = public_file(f"cultivation_{name}_t.stim").read_text().splitlines()
    assert stimtwist.check("\n".join(lines)).valid
    gates = [
        (index, position)
        for index, line in enumerate(lines)
        if line.startswith(("T ", "T_DAG "))
        for position in range(1, len(line.split()))
    ]
    verdicts = set()
    for index, position in gates[::step]:
        words = lines[index].split()
        shorter = " ".join(words[:position] + words[position + 1 :]) if len(words) > 2 else ""
        circuit = stimtwist.Circuit("\n".join([*lines[:index], shorter, *lines[index + 1 :]]))
        result = stimtwist.check(circuit)
        assert result.broken_detectors == fired_in_clifft(circuit, shots)
        verdicts.add(result.valid)
    assert False in verdicts


def test_broken_detectors_come_with_coordinates_and_gates():
    result = stimtwist.check(public_file("surface_coherent_rz_d3.stim"))
    first = result.broken[0]
    assert result.valid is False and result.logical is None
    assert (first["detector"], first["coordinates"], first["line"]) == (4, [2, 0, 1], 74)
    assert {"name": "R_Z", "qubits": [2], "line": 25, "tick": 0} in first["gates"]


def test_the_cube_of_another_tool_has_a_ccz():
    result = stimtwist.check(public_file("cube_832_transversal_t_xtim.stim"))
    assert result.logical[0, 1, 2] == Fraction(1, 2)
    assert "PAULI_EXPECTATION" in " ".join(result.notices)


def test_gates_compose_across_two_decorations():
    once = stimtwist.find(stimtwist.example("reed_muller_15")).decorate("T")
    for second, total in (("T", {(0,): Fraction(1, 4)}), ("T_DAG", {})):
        twice = stimtwist.find(once, ticks="16:17").decorate(second)
        assert stimtwist.check(twice).logical == total


def test_a_detector_behind_a_stray_hadamard_is_undecided_not_broken():
    text = "RX 0\nT 0\nH 0\nT 0\nH 0\nH 0\nT_DAG 0\nH 0\nT_DAG 0\nMX 0\nDETECTOR rec[-1]"
    assert stimtwist.check(text).valid in (True, None)
    result = stimtwist.check("RX 0\nT 0\nH 0\nT 0\nMX 0\nDETECTOR rec[-1]")
    assert result.valid is None and "fits no frame" in str(result)
