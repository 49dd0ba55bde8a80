import random

import pytest
import stim

from stimtwist.text.circuit import Circuit
from stimtwist.text.instructions import Instruction, groups, is_postselected, lookback
from stimtwist.text.instructions import measurement_count as count
from stimtwist.text.places import place_at
from stimtwist.text.records import record
from stimtwist.text.rewrite import Rewrite

NESTED = """# header
QUBIT_COORDS(0.5, 1) 0
M[first] 0 1  # two results

REPEAT[outer] 3 {  # rounds
    S[T] 0
    REPEAT 4 {
        CX rec[-1] 0 1 2
        MPP X0*X1 Z2
        DETECTOR(1, 0.25) rec[-1] rec[-3]
        SHIFT_COORDS(0, 0.1)
    }
    REPEAT 1 {
        MXX 0 1
    }
    REPEAT 5 {
    }
    OBSERVABLE_INCLUDE(0) rec[-2] X1
}
M 0 1 2
DETECTOR(2, 0, 7) rec[-1] rec[-4]"""
LOOP = "R 0\nREPEAT 6 {\n    H 0\n    M 0\n}"


def gate(name, *targets):
    return Instruction(name, tuple(map(str, targets)))


def meaning(circuit, names):
    """What every detector, observable and feedback gate reads, given each record's name."""
    measured, detectors, observable, feedback = 0, [], set(), []
    for line in circuit.unrolled():
        read = [names[measured - lookback(t)] for t in line.targets if lookback(t)]
        if line.name == "DETECTOR":
            detectors.append(set(read))
        elif line.name == "OBSERVABLE_INCLUDE":
            observable ^= set(read)
        else:
            feedback += read
        measured += count(line)
    return detectors, observable, feedback


def test_an_untouched_circuit_comes_back():
    circuit = Circuit(NESTED)
    assert Rewrite(circuit).finish().body == circuit.body
    assert str(circuit) == NESTED


@pytest.mark.parametrize("seed", range(60))
def test_random_edits_keep_the_meaning_of_every_record(seed):
    rng = random.Random(seed)
    circuit = Circuit(NESTED)
    rewrite = Rewrite(circuit)
    names, old, chance = [], 0, rng.choice([0.01, 0.1, 0.5])
    for index, line in enumerate(circuit.unrolled()):
        for group in range(len(groups(line))):
            if rng.random() < chance:
                names.append(rewrite.new_record())
                rewrite.insert(place_at(index, group), [gate("MX", 9)], names[-1:])
            if count(line):
                names.append(old)
                if rng.random() < chance:
                    names.append(rewrite.new_record())
                    rewrite.replace(place_at(index, group), [gate("MY", 7, 8)], names[-2:])
                old += 1
    detectors, observable, feedback = meaning(circuit, range(old))
    for k in rng.sample(range(len(detectors)), 2):
        extra = rng.sample(names, 2)
        rewrite.extend_detector(k, extra)
        detectors[k] ^= set(extra)
    extra = rng.sample(names, 3)
    rewrite.extend_observable(0, extra)
    rewrite.add_detector(extra[:2])
    result = rewrite.finish()
    assert result == rewrite.finish()
    assert meaning(result, names) == (
        [*detectors, set(extra[:2])],
        observable ^ set(extra),
        feedback,
    )
    coordinates = result.to_stim().get_detector_coordinates()
    for k, expected in circuit.to_stim().get_detector_coordinates().items():
        assert coordinates[k] == pytest.approx(expected)


def test_inserts_split_a_line_and_merge_with_each_other():
    rewrite = Rewrite(Circuit("M 5\nCX 0 1 2 3 4 5  # layer"))
    rewrite.insert(place_at(1, 1), [gate("T", 0)])
    rewrite.replace(place_at(1, 1), [gate("CZ", record(0), 3)])
    rewrite.insert(place_at(1, 1), [gate("T", 1), gate("MX", 1)])
    rewrite.insert(place_at(2, 0), [gate("H", 0)])
    result = rewrite.finish()
    assert str(result) == "M 5\nCX 0 1  # layer\nT 0 1\nMX 1\nCZ rec[-2] 3\nCX 4 5\nH 0"
    assert [line.line for line in result.body] == [1, 2, 0, 0, 0, 2, 0]


def test_edits_in_every_iteration_stay_in_the_loop():
    rewrite = Rewrite(Circuit(LOOP))
    for k in range(6):
        rewrite.insert(place_at(2 + 2 * k, 0), [gate("T", 0)])
        if k:
            rewrite.add_observable(2, [k, k - 1])
    assert str(rewrite.finish()) == (
        "R 0\nH 0\nT 0\nM 0\nREPEAT 5 {\n    H 0\n    T 0\n    M 0\n"
        "    OBSERVABLE_INCLUDE(2) rec[-1] rec[-2]\n}"
    )


def test_edits_between_iterations_unroll_nothing():
    rewrite = Rewrite(Circuit(LOOP))
    rewrite.insert(place_at(1, 0), [gate("T", 0)])
    rewrite.insert(place_at(7, 0), [gate("S", 0)])
    rewrite.add_observable(0, [5])
    block = "REPEAT 3 {\n    H 0\n    M 0\n}"
    assert (
        str(rewrite.finish()) == f"R 0\nT 0\n{block}\nS 0\n{block}\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )


def test_where_new_detectors_go():
    rewrite = Rewrite(Circuit("M 0 1\nDETECTOR rec[-1]\nH 0\nM 0\nDETECTOR rec[-1]\nH 0"))
    rewrite.add_detector([0], (1,), postselected=True)
    rewrite.add_detector([0], (2.5,))
    result = rewrite.finish()
    assert result.to_stim() == stim.Circuit(
        "M 0 1\nDETECTOR rec[-1]\nH 0\nM 0\nDETECTOR rec[-1]\n"
        "DETECTOR[postselect](1) rec[-3]\nDETECTOR(2.5) rec[-3]\nH 0"
    )
    assert is_postselected(result.body[-3]) and not is_postselected(result.body[-2])


def test_annotations_follow_a_record_that_is_measured_later():
    rewrite = Rewrite(Circuit("M 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"))
    rewrite.replace(place_at(0, 1), [])
    rewrite.insert(place_at(3, 0), [gate("MX", 1)], [1])
    assert str(rewrite.finish()) == (
        "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]\nMX 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )


def test_spare_qubits_are_never_given_twice():
    rewrite = Rewrite(Circuit("QUBIT_COORDS(0) 2\nMPP X0*X16000000\nMPAD 1"))
    assert rewrite.spare_qubits(2) + rewrite.spare_qubits(1) == [1, 3, 4]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda r: r.insert(place_at(0, 2), []), "no place"),
        (lambda r: r.replace(place_at(2, 0), []), "no group"),
        (lambda r: r.extend_detector(1, [0]), "no detector"),
        (lambda r: r.replace(place_at(0, 0), []), "never measured"),
        (lambda r: r.add_observable(0, [7]), "never measured"),
        (lambda r: r.insert(place_at(0, 0), [gate("M", 1)], [0]), "measured twice"),
        (lambda r: r.insert(place_at(0, 0), [gate("M", 1)], [1, 2]), "2 record numbers for 1"),
        (lambda r: r.insert(place_at(0, 0), [gate("CX", record(0), 1)]), "before it is measured"),
    ],
)
def test_impossible_edits_fail(edit, message):
    rewrite = Rewrite(Circuit("M 0\nDETECTOR rec[-1]"))
    with pytest.raises(ValueError, match=message):
        edit(rewrite)
        rewrite.finish()
