"""Repairs, judged by stim and clifft."""

import json
import math
import pickle
from functools import cache

import pytest
import stim
from helpers import DATA, needs_clifft, public_file, tolerance
from repair_examples import hooked_steane, keeps_everything, operations, stim_distance

import stimtwist
from stimtwist.cli import main
from stimtwist.distance.repair import mending, planner


@pytest.fixture(autouse=True)
def little_effort(monkeypatch):
    monkeypatch.setattr(mending, "_RIVALS", 1)
    monkeypatch.setattr(planner, "_TURNS", 300)


@cache
def repaired(text, distance=3, **options):
    return stimtwist.repair(text, distance, **{"rates": False, **options})


def raw_detectors(circuit):
    return stim.Circuit(str(circuit)).reference_detector_and_observable_signs()[0].tolist()


@pytest.mark.parametrize("ticks", [True, False])
@pytest.mark.slow
def test_a_hook_is_mended_by_one_flag(ticks):
    text = hooked_steane(ticks)
    result = repaired(text)
    assert (stim_distance(text), stim_distance(result.circuit)) == (2, 3)
    assert (result.before.distance, result.after.distance, result.reached) == (2, 3, True)
    assert (result.added.flags, result.added.qubits, result.added.gates) == (1, 1, 2)
    assert keeps_everything(text, result.circuit) and ("TICK" in str(result.circuit)) == ticks


@pytest.mark.slow
def test_both_spellings_of_time_get_the_same_repair():
    with_ticks = [op for op in operations(repaired(hooked_steane()).circuit) if op[0] != "TICK"]
    assert with_ticks == operations(repaired(hooked_steane(False)).circuit)


@pytest.mark.slow
def test_what_is_added_is_as_noisy_as_the_rest():
    result = repaired(hooked_steane())
    ticks = str(result.circuit).split("TICK")[:-1]
    assert len(ticks) == 7 + result.added.ticks > 7
    noise_of = {"RX": ("Z_ERROR", 0.003), "R": ("X_ERROR", 0.003), "CX": ("DEPOLARIZE2", 0.001)}
    live = set(range(8))
    for tick in ticks:
        acts, noise = {}, {}
        for line in stim.Circuit(tick):
            for qubit in (target.value for target in line.targets_copy()):
                if line.name in ("M", "MX"):
                    assert line.gate_args_copy() == [0.004]
                if line.name in (*noise_of, "M", "MX"):
                    assert qubit not in acts
                    acts[qubit] = line.name
                elif line.name != "QUBIT_COORDS":
                    noise.setdefault(qubit, []).append((line.name, *line.gate_args_copy()))
        live |= {qubit for qubit, name in acts.items() if name[0] == "R"}
        live -= {qubit for qubit, name in acts.items() if name[0] == "M"}
        for qubit in live:
            assert noise_of.get(acts.get(qubit), ("DEPOLARIZE1", 0.002)) in noise[qubit]
            assert qubit in acts or len(noise[qubit]) == 1


@pytest.mark.slow
def test_a_noiseless_circuit_stays_noiseless():
    text = str(stim.Circuit(hooked_steane()).without_noise())
    result = repaired(text)
    written = result.circuit.to_stim()
    assert result.added.flags == 1 and written == written.without_noise()
    assert stim_distance(stimtwist.distance(result.circuit).circuit) == 3


@pytest.mark.slow
def test_a_flag_reads_0_across_a_pauli_gate():
    text = hooked_steane().replace("CX 4 7", "Z 7\nCX 4 7")
    result = repaired(text)
    assert "!" in str(result.circuit) and raw_detectors(result.circuit)[3:] == [False]


@pytest.mark.slow
def test_an_idle_qubit_is_reused_only_within_the_radius():
    text = "QUBIT_COORDS(1, 5) 11\n" + hooked_steane()
    assert repaired(text).added[2:4] == (0, 1)
    near = repaired(text, radius=1)
    circuit = near.circuit.to_stim()
    places = circuit.get_final_qubit_coordinates()
    assert near.added[2:4] == (1, 0) and len(set(map(tuple, places.values()))) == len(places)
    pairs = [g for line in circuit if line.name == "CX" for g in line.target_groups()]
    lengths = [
        math.dist(*(places[t.value] for t in g)) for g in pairs if 8 in (g[0].value, g[1].value)
    ]
    assert len(lengths) == 2 and max(lengths) <= 1


@pytest.mark.slow
def test_a_radius_that_no_flag_fits_says_so():
    result = repaired(hooked_steane(), radius=0.1)
    assert not result.reached and "a larger `radius`" in result.missing
    assert result.circuit == stimtwist.Circuit(hooked_steane())


@pytest.mark.slow
def test_the_best_circuit_is_written_when_the_code_is_too_small(tmp_path, capsys):
    source, out = tmp_path / "in.stim", tmp_path / "out.stim"
    source.write_text(hooked_steane(), encoding="utf-8")
    arguments = ["repair", str(source), "--min-distance", "5", "--no-rates", "--json"]
    assert main([*arguments, "-o", str(out)]) == 1
    report = json.loads(capsys.readouterr().out)
    assert (report["reached"], report["after"]["distance"]) == (False, 3)
    assert "a code of larger distance" in report["missing"]
    assert stim_distance(out.read_text(encoding="utf-8")) == 3


def test_too_few_rounds_need_another():
    """A parity is measured twice, and the observable is its value. No flag may measure it too."""
    text = "R 0 1\nTICK\n" + "CX 0 1\nTICK\nMR(0.01) 1\nTICK\n" * 2
    result = repaired(text + "DETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    assert not result.reached and "another round of checks" in result.missing


def test_noise_before_an_ideal_readout_is_known_to_be_out_of_reach():
    """Flags could see it, but not their own last gates."""
    text = "R 0 1 2\nTICK\nCX 1 2\nDEPOLARIZE2(0.01) 1 2\nTICK\nH 1\nDEPOLARIZE1(0.01) 0 1\nTICK\n"
    result = repaired(text + "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]", 2)
    assert "1 fault at line 7 can do harm that no flag can see" in result.missing


def test_a_flag_never_measures_the_logical_qubit():
    result = repaired(
        "R 0\nX_ERROR(0.01) 0\nTICK\nI 0\nTICK\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]", 2
    )
    assert not result.reached and not result.added.gates


@pytest.mark.parametrize(
    "text", ["MPAD(0.1) 0", "# stimtwist: ideal\nM(0.1) 0\n# stimtwist: end ideal"]
)
def test_a_circuit_with_nowhere_to_put_a_flag_is_out_of_reach(text):
    assert "no flag can see" in repaired(text + "\nOBSERVABLE_INCLUDE(0) rec[-1]", 2).missing


@pytest.mark.slow
def test_a_loop_with_hooks_is_mended_and_spare_flags_lower_its_rate():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=3, after_clifford_depolarization=0.001
    )
    lines = str(circuit).splitlines()
    layers = [number for number, line in enumerate(lines) if line.strip().startswith("CX")]
    for a, b in zip(layers[1::4], layers[2::4], strict=True):
        lines[a : a + 2], lines[b : b + 2] = lines[b : b + 2], lines[a : a + 2]
    text = "\n".join(lines)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mending, "_RIVALS", 2)
        fewest, spare = (repaired(text, flags=flags) for flags in (None, 6))
    assert [stim_distance(c) for c in (text, fewest.circuit, spare.circuit)] == [2, 3, 3]
    assert keeps_everything(text, spare.circuit) and fewest.added.flags < spare.added.flags <= 6
    rates = [stimtwist.distance(result.circuit).leading_term.rate for result in (fewest, spare)]
    assert rates[1] < rates[0]


@pytest.mark.slow
def test_a_trivial_gate_serves_where_it_is_enough():
    """Only Z errors hit the ancilla. Between two turns they are Y errors, and flip it."""
    text = hooked_steane(idle=0).replace("DEPOLARIZE2(0.001)", "Z_ERROR(0.001)")
    text = text.replace("RX 0 1 2 3 4 5 6\nR 7", "RX 0 1 2 3 4 5 6\nR 7\nMPP Z0*Z2*Z4*Z6")
    text += "\nDETECTOR rec[-8] rec[-9]"
    result = repaired(text)
    assert (result.added.flags, result.added.trivial_gates, result.added.qubits) == (0, 1, 0)
    assert (stim_distance(text), stim_distance(result.circuit)) == (2, 3)


def test_a_circuit_that_has_the_distance_is_left_alone():
    result = repaired(hooked_steane(), 2)
    assert result.reached and str(result.circuit) == hooked_steane() and "nothing" in str(result)


@pytest.mark.slow
def test_the_rates_agree_with_stim():
    text = hooked_steane(idle=0).replace("0.001", "0.02")
    result = pickle.loads(pickle.dumps(repaired(text, rates=True, precision=0.02)))
    for standing, circuit in [(result.before, text), (result.after, result.circuit)]:
        sampler = stim.Circuit(str(circuit)).compile_detector_sampler(seed=0)
        fired, flipped = sampler.sample(2_000_000, separate_observables=True, bit_packed=True)
        kept = fired[:, 0] == 0
        rate = standing.error_rate.value
        assert abs(flipped[kept].mean() - rate) < tolerance(rate, kept.sum())
        assert standing.attempts.value == pytest.approx(1 / kept.mean(), rel=0.01)
    assert "times fewer" in str(result) and not any("worse" in n for n in result.notices)


@pytest.mark.slow
def test_a_repair_that_makes_the_rate_worse_says_so():
    """The idle noise of the new ticks outweighs the hook."""
    result = repaired(hooked_steane(), rates=True, precision=0.02)
    assert result.after.error_rate.low > result.before.error_rate.high
    assert any("makes the error rate worse" in notice for notice in result.notices)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_distance": 0}, "least distance"),
        ({"radius": -1}, "radius"),
        ({"flags": 0}, "number of flags"),
        ({"precision": 0}, "precision"),
        ({"circuit": "X_ERROR(0.1) 0\nM 0"}, "no observable"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(stimtwist.InputError, match=message):
        stimtwist.repair(**{"circuit": hooked_steane(), "min_distance": 3, **options})


@pytest.mark.slow
def test_decorate_adds_flags_when_no_placement_is_enough():
    gates = stimtwist.find(hooked_steane(), "Z")
    decorated = gates.decorate("Z", min_distance=3)
    assert stim_distance(decorated) == 3 and any("Added 1 flag" in n for n in decorated.notices)


@pytest.mark.slow
def test_a_reed_muller_memory_gets_distance_3_and_keeps_its_t_gate():
    path = DATA / "circuits/rm15_memory.stim"
    result = stimtwist.repair(path, 3, rates=False)
    assert stim_distance(result.circuit) == 3
    assert keeps_everything(path.read_text(encoding="utf-8"), result.circuit)
    assert stimtwist.find(result.circuit).logical_group == {8: 1}


@pytest.mark.slow
@needs_clifft
def test_cultivation_has_no_error_with_two_faults_in_clifft(monkeypatch):
    import clifft

    def errors(text):
        program = clifft.compile(
            text, postselection_mask=[1] * text.count("DETECTOR"), normalize_syndromes=True
        )
        return clifft.sample_k_survivors(program, 1_500_000, 2, seed=0).logical_errors

    path = public_file("cultivation_d3_t.stim")
    monkeypatch.undo()
    result = stimtwist.repair(path, 3, rates=False)
    assert result.reached and result.added.flags <= 2 and result.added.gates <= 8
    assert errors(path.read_text(encoding="utf-8")) > 2 and errors(str(result.circuit)) == 0
