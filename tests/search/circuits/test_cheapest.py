import itertools
import random
from fractions import Fraction

import pytest
from helpers import DATA

import stimtwist

TWO_BITS = "RX 0 1\nTICK\nCX 0 1\nTICK\nCX 0 1\nMX 0 1\n"
TWO_BITS += "OBSERVABLE_INCLUDE(0) rec[-2]\nOBSERVABLE_INCLUDE(1) rec[-1]"


def counts(circuit):
    names = ("T", "T_DAG", "S", "S_DAG", "CZ")
    lines = [line for line in circuit.unrolled() if line.name in names]
    return {name: sum(len(x.targets) for x in lines if x.name == name) for name in names}


def test_logical_t_takes_fifteen_gates():
    gates = stimtwist.find(DATA / "circuits/rm15_memory.stim")
    assert [gate["name"] for gate in gates.generators[0].gates] == ["T_DAG"] * 15


def test_costs_steer_the_choice():
    gates = stimtwist.find(TWO_BITS, "S,CZ")
    assert not counts(gates.decorate("CZ 0 1"))["CZ"]
    assert counts(gates.decorate("CZ 0 1", cost="S=1,Z=1,CZ=1", optimize=5))["CZ"] == 2
    with pytest.raises(stimtwist.InputError, match="Cannot read the cost"):
        gates.decorate("CZ 0 1", cost="Q=1")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.slow
def test_the_integer_program_finds_the_fewest_t_gates(seed):
    """All 15 parities of four bits are on offer, and T on all of them does nothing."""
    rng = random.Random(seed)
    subsets = [s for size in range(1, 5) for s in itertools.combinations(range(4), size)]
    ladders = ["".join(f"CX {q} {s[0]}\n" for q in s[1:]) for s in subsets]
    text = (
        "RX 0 1 2 3\n" + "".join(f"{ladder}TICK\n{ladder}" for ladder in ladders) + "MX 0 1 2 3\n"
    )
    text += "\n".join(f"OBSERVABLE_INCLUDE({k}) rec[{k - 4}]" for k in range(4))
    chosen = rng.sample(subsets, rng.randint(5, 13))
    logical = "; ".join(
        f"PHASE({Fraction((-2) ** (size - 1), 8) % 1}) {' '.join(map(str, monomial))}"
        for subset in chosen
        for size in (1, 2, 3)
        for monomial in itertools.combinations(subset, size)
    )
    decorated = stimtwist.find(text).decorate(logical, optimize=1)
    found = counts(decorated)
    assert found["T"] + found["T_DAG"] == min(len(chosen), 15 - len(chosen))
    assert "proven minimal" in " ".join(decorated.notices)


@pytest.mark.slow
def test_optimize_says_whether_it_has_a_proof():
    gates = stimtwist.find(stimtwist.example("cube_832"), ticks="24:25")
    assert "is proven minimal" in " ".join(gates.decorate("CCZ 0 1 2", optimize=30).notices)
    gates = stimtwist.find(stimtwist.example("reed_muller_15"))
    assert "not proven minimal" in " ".join(gates.decorate("T", optimize=0).notices)
