"""Logical variables in circuits that declare them in unusual ways, or not at all."""

import itertools

import pytest
import stim

import stimtwist

STEANE = [[0, 2, 4, 6], [1, 2, 5, 6], [3, 4, 5, 6]]
CHECKS = "MPP " + " ".join("*".join(f"{a}{q}" for q in check) for a in "XZ" for check in STEANE)
COMPARE = "\n".join(f"DETECTOR rec[-{k}] rec[-{k + 6}]" for k in range(1, 7))
DATA = " ".join(map(str, range(7)))


def logical(axis, *more):
    return [f"{axis}{qubit}" for qubit in (*range(7), *more)]


@pytest.mark.parametrize("order", ["XZ", "ZX"])
def test_an_observable_that_ends_early_stays_out_of_the_checks(order):
    text = f"R {DATA}\nRX 9\nCX {' '.join(f'9 {q}' for q in range(7))}\n{CHECKS}\nTICK\n"
    text += f"DEPOLARIZE1(0.001) {DATA}\nTICK\n{CHECKS}\n{COMPARE}\n"
    for index, axis in enumerate(order):
        text += f"MPP {'*'.join(logical(axis, 9))}\nOBSERVABLE_INCLUDE({index}) rec[-1]\n"
    assert stimtwist.find(text).logical_group == {4: 1}
    assert stimtwist.find(text, ticks="1:2").logical_group == {4: 1}


def test_pauli_targets_at_both_ends_stand_for_an_unknown_input():
    ends = "".join(f"OBSERVABLE_INCLUDE({k}) {' '.join(logical(a))}\n" for k, a in enumerate("XZ"))
    text = f"{ends}{CHECKS}\nTICK\n{CHECKS}\n{COMPARE}\n{ends}"
    assert stimtwist.find(text).logical_group == {4: 1}


def one_ancilla_at_a_time(rounds, tick="TICK\n"):
    text = f"RX {DATA}\n"
    for _, axis, check in itertools.product(range(rounds), "ZX", STEANE):
        pairs = (f"CX 7 {q}" if axis == "X" else f"CX {q} 7" for q in check)
        text += f"R{axis} 7\n{tick}" + f"\n{tick}".join(pairs) + f"\n{tick}M{axis} 7\n"
    return text + f"MX {DATA}\nOBSERVABLE_INCLUDE(0) " + " ".join(f"rec[-{k}]" for k in range(1, 8))


@pytest.mark.parametrize("rounds", [1, 2])
def test_checks_taken_in_turn_open_to_one_logical_variable(rounds):
    gates = stimtwist.find(one_ancilla_at_a_time(rounds), open=True)
    assert (gates.variables, gates.logical_group) == ([0], {4: 1})


def test_without_ticks_the_gates_still_form_one_layer():
    gates = stimtwist.find(stimtwist.annotate(one_ancilla_at_a_time(2, tick="")))
    assert len({gate["line"] for gate in gates.generators[0].gates}) == 1
    assert not stimtwist.check(gates.decorate("S", undo=True)).random_observables


def test_a_logical_read_by_mpp_is_not_guessed_to_be_a_detector():
    text = f"RX {DATA}\n{CHECKS}\n{CHECKS}\nMPP {'*'.join(logical('X'))}"
    assert str(stimtwist.annotate(text)).endswith("OBSERVABLE_INCLUDE(0) rec[-1]")
    with pytest.raises(stimtwist.InputError, match="OBSERVABLE_INCLUDE"):
        stimtwist.annotate(text.replace(f"{CHECKS}\n", "", 1))


@pytest.mark.parametrize("rounds", [2, 3, 7])
def test_across_cuts_the_answer_carries_a_caveat_and_nothing_is_guessed(rounds):
    circuit = stim.Circuit.generated("color_code:memory_xyz", distance=3, rounds=rounds)
    gates = stimtwist.find(circuit)
    assert gates.logical_group == {4: 1} and "may miss gates" in " ".join(gates.notices)
    bare = "\n".join(line for line in str(circuit).splitlines() if "rec" not in line)
    with pytest.raises(stimtwist.InputError, match="change type at line"):
        stimtwist.annotate(bare)


def test_annotate_says_which_detectors_the_gates_break():
    text = one_ancilla_at_a_time(2).replace("TICK", "T 0", 1)
    assert "those are left out" in " ".join(stimtwist.annotate(text).notices)
