"""The circuits with known answers: the design's cases, and other people's files."""

import csv

import pytest
from helpers import DATA, public_file

import stimtwist

CASES = [
    ("steane_memory", {}, {4: 1}),
    ("rm15_memory", {}, {8: 1}),
    ("rm31_memory", {"ansatz": "SQRT_T"}, {16: 1}),
    ("cube_832_memory", {"ticks": "13:14", "qubits": "0-7"}, {2: 7}),
    ("cube_832_memory", {}, {8: 3, 2: 4}),
    ("surface_d5", {}, {2: 1}),
    ("surface_d5", {"ansatz_file": "surface_d5_fold_ansatz.json"}, {4: 1}),
    ("surface_d5", {"fold": True}, {4: 1}),
    pytest.param(
        "toric3d_x3_memory",
        {"ansatz_file": "toric3d_x3_ansatz.json"},
        {2: 1},
        marks=pytest.mark.slow,
    ),
    ("steane_interrupted", {"ansatz": "H"}, {2: 1}),
    ("rm15_interrupted", {"ansatz": "WEAK"}, {2: 1}),
    ("rm15_interrupted", {"ansatz": "WEAK", "postselect_random": True}, {4: 1}),
]

# What `find` gives: a group, the words of a refusal, or None where no answer is on record.
PUBLIC = {
    "bb18_relay_choi_xz": None,
    "bb72_stimbposd": {2: 12},
    "colour_midout_cz_d3_x": {4: 1},
    "colour_midout_d25_r100": {4: 1},
    "colour_midout_d5": {4: 1},
    "colour_mpp_reference_qubit_d5": {4: 1},
    "colour_superdense_d5": {4: 1},
    "cube_832_transversal_t_xtim": "too short to tell",
    "cultivation_d3_s": None,
    "cultivation_d3_t": None,
    "cultivation_d5_t": None,
    "cultivation_rp2_d3": None,
    "google_sycamore_d3_sweep_bits": {2: 1},
    "hyperbolic_floquet_n16_x": r"line 9: this is not a CSS circuit.*qubits 0, 2",
    "lattice_surgery_cnot_tqec": {2: 2},
    "rm15_distillation_t_feedback": {8: 1},
    "surface_bloqade_emitted": r"already random.*D0 at \(0, 0\) on line 10",
    "surface_coherent_rz_d3": "already random",
    "surface_czz_three_qubit_d3": {2: 1},
    "surface_fold_s_gate_d3": {2: 1},
    "surface_transversal_cx_magic_epr_d3": {2: 2},
    "tesseract_16_4_4_experiment": None,
    "tetrahedral_15_1_3_plus_prep": "name the output code",
    "y_basis_memory_tqecd": None,
}


def confirm(gates, generator, **options):
    """Decorates, and has stim judge the detectors wherever it can run the circuit."""
    decorated = gates.decorate(generator.name, **options)
    assert stimtwist.check(decorated).valid
    if "R_Z" not in str(decorated.to_stim()) and "postselect" not in str(decorated):
        assert not decorated.to_stim().without_noise().compile_detector_sampler().sample(64).any()
    return decorated


@pytest.mark.parametrize(("name", "options", "group"), CASES)
def test_cases(name, options, group):
    folder = DATA / "circuits"
    if "ansatz_file" in options:
        options = {"ansatz_file": folder / options["ansatz_file"]}
    gates = stimtwist.find(folder / f"{name}.stim", **options)
    assert gates.logical_group == group
    decorated = confirm(gates, gates.generators[0])
    if "MPAD" not in str(decorated):
        assert stimtwist.check(decorated).logical == gates.generators[0].logical


def test_every_public_file_is_listed():
    with public_file("SOURCES.tsv").open() as table:
        listed = {row["file"] for row in csv.DictReader(table, delimiter="\t")}
    assert listed >= {f"{name}.stim" for name in PUBLIC} and len(PUBLIC) == 24


REFUSED = [name for name, expected in PUBLIC.items() if isinstance(expected, str)]
LARGE = "colour_midout_d25_r100"


@pytest.mark.parametrize("name", REFUSED)
def test_public_refusals(name):
    with pytest.raises(stimtwist.InputError, match=PUBLIC[name]):
        stimtwist.find(public_file(f"{name}.stim"))


@pytest.mark.parametrize("name", [name for name in PUBLIC if name not in (*REFUSED, LARGE)])
@pytest.mark.slow
def test_public(name):
    gates, expected = stimtwist.find(public_file(f"{name}.stim")), PUBLIC[name]
    assert gates.logical_group == expected if expected else gates.logical_group
    confirm(gates, gates.generators[0])


@pytest.mark.slow
def test_the_large_public_circuit():
    assert stimtwist.find(public_file(f"{LARGE}.stim")).logical_group == PUBLIC[LARGE]


def test_notices():
    def notices(name):
        return " ".join(stimtwist.find(public_file(f"{name}.stim")).notices)

    assert "Sweep bits are taken as 0" in notices("google_sycamore_d3_sweep_bits")
    assert "No noise touches qubit 0," in notices("colour_mpp_reference_qubit_d5")
    named = stimtwist.find(public_file("colour_mpp_reference_qubit_d5.stim"), qubits="0-19")
    assert named.logical_group == {8: 1}


def test_postselection_hint_and_single_fault_warning():
    weak = stimtwist.find(DATA / "circuits/rm15_interrupted.stim", "WEAK")
    assert "postselect_random=True gives Z4" in str(weak)
    assert "a single fault breaks" in str(stimtwist.find(DATA / "circuits/cube_832_memory.stim"))
    assert not stimtwist.find(stimtwist.example("reed_muller_15")).warnings
