"""Gates that do nothing are left out, and no others."""

import random

import pytest
from branches import Run
from helpers import DATA, seeds, tolerance

import stimtwist
from stimtwist.graph.decomposition import actions_of
from stimtwist.graph.idle_gates import without_idle_gates
from stimtwist.text.circuit import Circuit


def idle_lines(lines):
    actions = actions_of(Circuit("\n".join(lines)))
    fewer = without_idle_gates(actions) or actions
    return [k for k, (old, new) in enumerate(zip(actions, fewer, strict=True)) if old != new]


@pytest.mark.parametrize(
    ("text", "idle"),
    [
        ("R 0; T 0; H 0; T 0", [1]),
        ("RX 0; H 0; R_Z(0.1) 0", [2]),
        ("RX 0; CX 0 1; TPP Z0*Z1; T 0; R_XX(0.25) 0 1", [2]),
        ("RX 0; T 0; T_DAG 0; H 0; T 0", []),
        ("RX 0; T 0; CX 0 1; H 0; MX 0", [1]),
        ("RX 0 1; T 0; CX 1 0; M 0", []),
        ("RX 0 1; CCZ 0 1 2", []),
    ],
)
def test_which_gates_are_idle(text, idle):
    assert idle_lines(text.split("; ")) == idle


@pytest.mark.parametrize("seed", seeds(30, 150))
def test_leaving_them_out_changes_no_outcome_whatever_the_faults(seed):
    rng = random.Random(seed)
    lines = []
    for _ in range(12):
        a, b, c = rng.sample(range(3), 3)
        single = rng.choice(
            ["T", "T", "R_X(0.3)", "R_Y(0.25)", "H", "H", "S", "R", "RX", "M", "MX"]
        )
        double = rng.choice(["CX", "CZ", "CY", "SWAP", "CS", "MZZ"])
        lines += rng.choices([f"{single} {a}", f"{double} {a} {b}", f"CCZ {a} {b} {c}"], [9, 4, 1])
    lines.append("M 0 1 2")
    idle = idle_lines(lines)
    faults = [f"{rng.choice('IIXYZ')} {rng.randrange(3)}\n" for _ in lines]

    def outcomes(skipped):
        kept = (
            fault + line * (k not in skipped)
            for k, (fault, line) in enumerate(zip(faults, lines, strict=True))
        )
        run = Run("\n".join(kept))
        return run.distribution([[record] for record in range(len(run.branches[0][0]))])

    assert outcomes(idle) == pytest.approx(outcomes([]), abs=1e-5)


def test_a_circuit_may_begin_with_t_on_a_basis_state():
    counts = stimtwist.compile_sampler(DATA / "faults/t_on_basis_state.stim", 0).count(100_000)
    assert counts.errors / 100_000 == pytest.approx(0.0198, abs=tolerance(0.0198, 100_000))
