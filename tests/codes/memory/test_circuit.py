import itertools
import random

import numpy as np
import pytest
import stim
from exhaustive_faults import fault_distance
from gallery import families

from stimtwist.algebra.gf2 import Span, bits, mask_of, nullspace
from stimtwist.codes.memory.circuit import memory_circuit
from stimtwist.codes.memory.schedule import DATA, flag_pattern
from stimtwist.support.errors import InputError

STEANE = families.steane()


def commuting_with(rows, n):
    return nullspace(mask_of(i for i, row in enumerate(rows) if row >> q & 1) for q in range(n))


def random_code(seed):
    """A CSS code with at least one logical qubit; some have redundant checks, or one kind only."""
    rng = random.Random(seed)
    n = rng.randint(5, 13)

    def combination(basis):
        return int(np.bitwise_xor.reduce([0, *(v for v in basis if rng.random() < 0.5)]))

    x_count = rng.choice([0, n // 3, n // 2, n - 2])
    x = [rng.randrange(1, 1 << n) for _ in range(x_count)]
    z = [combination(commuting_with(x, n)) for _ in range(n - x_count - rng.randint(1, 2))]
    x += [combination(x) for _ in range(rng.randint(0, 2))]
    z += [combination(z) for _ in range(rng.randint(0, 2))]
    logicals = []
    for checks, others in (x, z), (z, x):
        span = Span(checks)
        logicals.append([v for v in commuting_with(others, n) if span.add(v) is None])
    return families.Code(n, *([bits(v) for v in rows if v] for rows in (x, z, *logicals)))


def code_distance(n, checks, logicals):
    errors = np.array(list(itertools.product((0, 1), repeat=n)))
    harmful = np.any([errors[:, logical].sum(1) % 2 for logical in logicals], axis=0)
    for check in checks:
        harmful &= errors[:, check].sum(1) % 2 == 0
    return errors[harmful].sum(1).min()


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_random_codes_get_every_detector_and_keep_their_distance(seed, basis):
    code = random_code(seed)
    circuit = memory_circuit(*code, rounds=1 + seed % 4, basis=basis, noise=0.001)
    checks, logicals = code[1::2] if basis == "X" else code[2::2]
    assert circuit.num_observables == len(logicals)
    assert circuit.missing_detectors().num_detectors == 0
    limit = 4
    assert fault_distance(circuit, basis, limit) == min(
        limit, code_distance(code.n, checks, logicals)
    )


@pytest.mark.parametrize("seed", range(10))
def test_layers_are_parallel_and_only_the_data_outlive_a_round(seed):
    code = random_code(seed)
    circuit = memory_circuit(*code, rounds=4, coordinates=[[q, 0] for q in range(code.n)])
    alive, used, data_only = set(), [], 0
    for instruction in circuit.flattened():
        qubits = [t.value for t in instruction.targets_copy()]
        if instruction.name in ("R", "RX"):
            alive |= set(qubits)
        elif instruction.name in ("M", "MX"):
            alive -= set(qubits)
        elif instruction.name == "TICK":
            assert len(set(used)) == len(used)
            used = []
            data_only += alive == set(range(code.n))
            continue
        elif instruction.name != "CX":
            assert instruction.name in ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS")
            continue
        used += qubits
    assert data_only == 5
    assert any(isinstance(item, stim.CircuitRepeatBlock) for item in circuit)
    positions = {tuple(p) for p in circuit.get_final_qubit_coordinates().values()}
    assert len(positions) == circuit.num_qubits
    assert {p[-1] for p in circuit.get_detector_coordinates().values()} <= set(range(5))


def cheapest_hooks(pattern):
    """The fewest faults for each data error that fires no flag, by a sweep along the ancilla."""
    costs = {(0, 0, 0): 0}  # (error on the ancilla, data errors, errors on open flags)
    opened = set()
    for step in pattern:
        after = {}
        for (before, errors, flags), cost in costs.items():
            for now in (0, 1):
                total, state = cost + (now != before), (now, errors + now, flags)
                if step in opened:
                    total += (flags >> step & 1) != now
                    state = (now, errors, flags & ~(1 << step))
                elif step != DATA:
                    state = (now, errors, flags | now << step)
                if total < min(6, after.get(state, 6)):
                    after[state] = total
        costs = after
        opened |= {step} - {DATA}
    return [(errors, cost) for (_, errors, _), cost in costs.items()]


@pytest.mark.parametrize(
    ("weight", "distance"),
    [*itertools.product(range(12), (2, 3, 4, 5)), (12, 4), (13, 4), (16, 3), (17, 3), (20, 2)],
)
def test_no_hook_spreads_further_than_its_number_of_faults(weight, distance):
    pattern = flag_pattern(weight, distance)
    assert pattern.count(DATA) == weight
    for errors, faults in cheapest_hooks(pattern):
        assert faults >= min(errors, weight - errors, distance)


def test_bare_ancillas_keep_the_order_given_and_have_hooks():
    circuit = memory_circuit(*STEANE, rounds=1, noise=0.001, bare=True)
    gates = [g for i in circuit if i.name == "CX" for g in i.target_groups()]
    assert [target.value for control, target in gates if control.value == 7] == STEANE.x_checks[0]
    assert circuit.num_qubits == 13
    assert fault_distance(circuit, "X", 4) == 2


def test_redundant_checks_give_local_detectors_in_the_first_round():
    code, _ = families.toric_3d_x3(4)
    circuit = memory_circuit(*code, rounds=1, bare=True)
    weights = sorted(len(i.targets_copy()) for i in circuit if i.name == "DETECTOR")
    assert circuit.missing_detectors().num_detectors == 0
    assert sum(weight > 7 for weight in weights) <= 12  # Three planes wrap round each torus.


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"z_checks": [[0, 1]]}, "X check 0 and Z check 0 do not commute"),
        ({"x_logicals": [[0]]}, "X logical 0 and Z check 0 do not commute"),
        ({"x_checks": [[0, 7]]}, "X check 0: each entry must be a whole number from 0 to 6"),
        ({"x_checks": [[1, 1]]}, "lists 1 twice"),
        ({"rounds": 0}, "rounds must be a whole number from 1"),
        ({"basis": "Y"}, "must be 'X' or 'Z'"),
        ({"noise": float("nan")}, "number from 0 to 0.5"),
        ({"coordinates": [[0, 0]]}, "must be 7 or 13 positions"),
        ({"bare": [6]}, "bare: each entry"),
        ({"gate_times": [[0]]}, "one time for each qubit"),
        ({"gate_times": [[0, 1, 2, 3]] * 6}, "twice at time"),
        (
            {"x_checks": [[0, 2, 4, 6]], "z_checks": [[1, 2, 5, 6]]}
            | {"gate_times": [[0, 1, 2, 3], [1, 0, 2, 4]]},
            "make both checks random",
        ),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        memory_circuit(**STEANE._asdict() | changes)
