import re

import pytest
import stim
from helpers import public_file

import stimtwist


def without(text, *names):
    return "\n".join(line for line in str(text).splitlines() if not line.strip().startswith(names))


def generated(task, distance, rounds):
    return stim.Circuit.generated(
        task,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=0.001,
        before_measure_flip_probability=0.001,
        after_reset_flip_probability=0.001,
    )


def weights(circuit):
    return [len(line.targets) for line in circuit.unrolled() if line.name == "DETECTOR"]


SURFACES = [f"surface_code:{kind}_memory_{b}" for kind in ("rotated", "unrotated") for b in "xz"]


@pytest.mark.parametrize("task", [*SURFACES, "repetition_code:memory"])
def test_one_round_without_an_observable_is_too_short_to_annotate(task):
    with pytest.raises(stimtwist.InputError, match="too short.*OBSERVABLE_INCLUDE"):
        stimtwist.annotate(without(generated(task, 3, 1), "DETECTOR", "OBSERVABLE"))


@pytest.mark.parametrize("task", [*SURFACES, "repetition_code:memory"])
@pytest.mark.parametrize(
    ("distance", "rounds", "observables"),
    [(3, 1, True)]
    + [
        (*size, kept) for size in [(3, 2), (3, 3), (4, 4), (5, 6), (7, 3)] for kept in (True, False)
    ],
)
def test_stim_memories_come_back_complete_and_matchable(task, distance, rounds, observables):
    original = generated(task, distance, rounds)
    bare = without(original, "DETECTOR", *([] if observables else ["OBSERVABLE"]))
    result = stimtwist.annotate(bare).to_stim()
    assert (result.num_detectors, result.num_observables) == (original.num_detectors, 1)
    assert not result.missing_detectors().num_detectors
    result.detector_error_model(decompose_errors=True)
    assert len(result.shortest_graphlike_error()) == len(original.shortest_graphlike_error())
    assert sorted(weights(stimtwist.Circuit(str(result)))) == sorted(
        weights(stimtwist.Circuit(str(original)))
    )
    places = [tuple(place) for place in result.get_detector_coordinates().values()]
    assert len(set(places)) == len(places)


@pytest.mark.parametrize("dropped", [("DETECTOR",), ("DETECTOR", "SHIFT_COORDS")])
def test_repeat_blocks_stay(dropped):
    original = generated(SURFACES[0], 3, 50)
    result = stimtwist.annotate(without(original, *dropped))
    assert int(re.search(r"REPEAT (\d+)", str(result))[1]) >= 47
    assert len(str(result).splitlines()) < 2 * len(str(original).splitlines())


def test_declared_detectors_stay_and_a_complete_circuit_is_unchanged():
    original = stimtwist.Circuit(str(generated(SURFACES[0], 3, 4)))
    assert stimtwist.annotate(original) == original
    partial = without(original, "DETECTOR(2, 0, 0)", "DETECTOR(4, 4, 0)")
    result = stimtwist.annotate(partial)
    assert set(partial.splitlines()) <= set(str(result).splitlines())
    assert sorted(weights(result)) == sorted(weights(original))


def test_bb72_gains_light_detectors_of_the_other_basis():
    path = public_file("bb72_stimbposd.stim")
    before, result = stimtwist.Circuit.from_file(path), stimtwist.annotate(path)
    added = result.num_detectors - before.num_detectors
    assert added == 36 * 5
    assert weights(result).count(2) == weights(before).count(2) + added
    assert "REPEAT" in str(result) and "6 wide products" in " ".join(result.notices)
    result.to_stim().detector_error_model()
    whole = stimtwist.annotate(path, nonlocal_detectors=True).to_stim()
    assert not whole.missing_detectors().num_detectors


def detector_span(*circuits):
    """The rank of the detectors of these circuits together, as sets of records."""
    pivots = {}
    for each in circuits:
        count = 0
        for line in each.flattened():
            count += line.num_measurements
            row = 0
            for target in line.targets_copy() if line.name == "DETECTOR" else ():
                row ^= 1 << count + target.value
            while row.bit_length() in pivots:
                row ^= pivots[row.bit_length()]
            if row:
                pivots[row.bit_length()] = row
    return len(pivots)


def as_stim(text):
    """Only the records matter here, so S may stand for T."""
    return stim.Circuit(re.sub(r"(?m)^(\s*)T(_DAG)? ", r"\1S ", str(text)))


@pytest.mark.parametrize(
    "name",
    [
        "bb18_relay_choi_xz",
        "colour_midout_d5",
        "colour_superdense_d5",
        "colour_midout_cz_d3_x",
        "colour_mpp_reference_qubit_d5",
        "cultivation_d3_s",
        "cultivation_d3_t",
        "cultivation_d5_t",
        "cultivation_rp2_d3",
        "cultivation_rp2_d3_escape_d7",
        pytest.param("cultivation_d5_escape_d15_s", marks=pytest.mark.slow),
        "google_sycamore_d3_sweep_bits",
        "lattice_surgery_cnot_tqec",
        "rm15_distillation_t_feedback",
        "surface_czz_three_qubit_d3",
        "surface_fold_s_gate_d3",
        "surface_transversal_cx_magic_epr_d3",
    ],
)
def test_public_circuits_get_the_span_of_their_detectors_back(name):
    text = public_file(f"{name}.stim").read_text(encoding="utf-8")
    result = stimtwist.annotate(without(text, "DETECTOR"))
    original, restored = as_stim(text), as_stim(result)
    assert detector_span(restored, original) == detector_span(restored) == restored.num_detectors
    # Two of the files leave some detectors of their ideal ends undeclared.
    assert restored.num_detectors - original.num_detectors == 10 * ("mpp" in name or "epr" in name)
    if name.startswith(("colour", "google", "lattice", "surface")):
        restored.without_noise().detector_error_model()
        assert sum(weights(result)) <= 1.3 * sum(weights(stimtwist.Circuit(text)))


@pytest.mark.parametrize(
    ("name", "observables"), [("tesseract_16_4_4_experiment", 2), ("y_basis_memory_tqecd", 1)]
)
def test_public_circuits_without_detectors_are_completed(name, observables):
    result = stimtwist.annotate(public_file(f"{name}.stim")).to_stim()
    result.detector_error_model()
    assert result.num_observables == observables and not result.missing_detectors().num_detectors


@pytest.mark.parametrize("rounds", [2, 3, 4, 7])
def test_detectors_that_change_type_are_restored(rounds):
    original = generated("color_code:memory_xyz", 3, rounds)
    restored = stimtwist.annotate(without(original, "DETECTOR")).to_stim()
    assert detector_span(restored, original) == restored.num_detectors == original.num_detectors


@pytest.mark.parametrize("name", ["colour_midout_d5", "colour_superdense_d5", "bb72_stimbposd"])
def test_logical_variables_are_found_without_any_annotation(name):
    path = public_file(f"{name}.stim")
    bare = without(path.read_text(), "DETECTOR", "OBSERVABLE")
    assert stimtwist.find(bare).logical_group == stimtwist.find(path).logical_group


def test_a_decorated_circuit_gets_its_detectors_back():
    decorated = stimtwist.find(stimtwist.example("reed_muller_15")).decorate("T")
    result = stimtwist.annotate(without(decorated, "DETECTOR"))
    assert result.num_detectors == decorated.num_detectors
    assert stimtwist.check(result).logical == stimtwist.check(decorated).logical
