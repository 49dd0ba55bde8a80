import sys
from collections import defaultdict

import pytest
import stim
from helpers import DATA, seeds
from noisy_circuits import exact_outcomes, random_circuit
from study_examples import TWISTED, surface_code

from stimtwist import InputError, JustInTime, dem, run_study, sinter_decoders
from stimtwist.cli import main
from stimtwist.decoding import names


def errors_of(model):
    """The total probability of each set of flips."""
    found = defaultdict(float)
    for error in model.flattened():
        if error.type == "error":
            flips = frozenset()
            for part in error.target_groups():
                flips ^= frozenset(map(str, part))
            found[flips] += error.args_copy()[0]
    return dict(found)


@pytest.mark.parametrize("seed", seeds(8, 60))
def test_it_is_the_first_order_of_a_density_matrix(seed):
    text = random_circuit(seed, scale=1e-6)
    outcomes = exact_outcomes(text, max_faults=1)
    [(silent, usual, _)] = [key for key, weight in outcomes.items() if not key[2] and weight > 0.5]
    expected = {}
    for (detectors, observable, faults), weight in outcomes.items():
        flips = [f"D{k}" for k, bit in enumerate(detectors) if bit != silent[k]]
        flips += ["L0"] * (observable != usual)
        if faults and flips and weight > 1e-12:
            expected[frozenset(flips)] = weight
    assert errors_of(dem(text)) == pytest.approx(expected, rel=1e-3)


def test_without_gates_it_is_stims_model_in_edges():
    circuit = surface_code(1e-5)
    ours, theirs = dem(circuit), circuit.detector_error_model()
    assert errors_of(ours) == pytest.approx(errors_of(theirs), rel=1e-3)
    assert ours.get_detector_coordinates() == theirs.get_detector_coordinates()
    parts = [part for error in ours if error.type == "error" for part in error.target_groups()]
    assert max(sum(t.is_relative_detector_id() for t in part) for part in parts) == 2
    assert len(ours.shortest_graphlike_error(ignore_ungraphlike_errors=False)) == 3


def test_a_large_space_is_written_as_its_directions():
    qubits = "0 1 2 3 4 5"
    text = f"RX {qubits}\nT {qubits}\nE(0.1) X0 X1 X2 X3 X4 X5\nT_DAG {qubits}\nMX {qubits}\n"
    notices = []
    model = dem(
        text + "".join(f"DETECTOR rec[-{k}]\n" for k in range(1, 7)), on_notice=notices.append
    )
    assert errors_of(model) == pytest.approx({frozenset([f"D{k}"]): 0.05 for k in range(6)})
    assert "100% of the faults" in notices[0]


def test_the_command_needs_no_backbone(tmp_path):
    path = tmp_path / "a.dem"
    assert main(["dem", str(DATA / "faults/decoder_needs_backbone.stim"), "-o", str(path)]) == 0
    expected = {"D0": 0.05, "D1": 0.05, "D0 D1": 0.025, "D0 D1 L0": 0.025}
    found = errors_of(stim.DetectorErrorModel.from_file(path))
    assert {" ".join(sorted(flips)): p for flips, p in found.items()} == pytest.approx(expected)


def test_the_default_decoding_keeps_its_name_and_says_what_it_costs():
    def study(**options):
        return run_study(TWISTED, decoder="pymatching", noise=[0.1, 0.2], max_shots=500, **options)

    default, chosen, aware = study(), study(decoding="backbone"), study(decoding="gate-aware")
    assert default.rows[0].strong_id == chosen.rows[0].strong_id != aware.rows[0].strong_id
    assert [sum("only the backbone" in n for n in s.notices) for s in (default, chosen)] == [1, 0]
    assert default.rows[0].undecodable and not aware.rows[0].undecodable
    assert aware.rows[0].decoder == "stimtwist+pymatching+gate-aware"
    assert aware.rows[0].decoder in sinter_decoders()
    assert aware.to_json()["rows"][0]["decoding"] == "gate-aware"
    assert "pymatching, gate-aware" in str(aware) and "discard" not in str(aware)
    figure = aware.plot()
    assert len(figure.axes) == 1 and "pymatching, gate-aware" in figure.texts[0].get_text()
    with pytest.raises(InputError, match="Unknown decoding 'late'.*just-in-time"):
        study(decoding="late")


HYPEREDGE = "X_ERROR(0.1) 0\nM 0\n" + "DETECTOR rec[-1]\n" * 3 + "OBSERVABLE_INCLUDE(0) rec[-1]"


def test_a_hypergraph_gets_tesseract():
    pytest.importorskip("tesseract_decoder")
    [row] = run_study(HYPEREDGE, decoding="gate-aware", max_shots=200).rows
    assert (row.decoder, row.errors) == ("stimtwist+tesseract+gate-aware", 0)


@pytest.mark.parametrize("decoder", [None, "pymatching", "tesseract", "misspelt"])
def test_without_tesseract_messages_say_how_to_install_it(decoder, monkeypatch):
    monkeypatch.setitem(sys.modules, "tesseract_decoder", None)
    assert not names.is_installed("tesseract")
    with pytest.raises(InputError, match=r"pip install 'stimtwist\[decoders\]'"):
        run_study(HYPEREDGE, decoder=decoder, decoding="gate-aware", max_shots=1)


def test_a_made_up_edge_carries_its_share_of_the_frame():
    """An X on qubit 0 flips three detectors, and no fault flips the first of them alone."""
    circuit = """X_ERROR(0.1) 0 1
        CX 0 3 0 4 1 3 1 4 0 5
        M 3 4 5
        DETECTOR rec[-1]
        DETECTOR rec[-2]
        DETECTOR rec[-3]
        RX 2
        CX 2 0 2 1
        T 0 1"""
    step = JustInTime(circuit, "pymatching")
    frames = step.frames(0, [[1, 1, 1], [1, 1, 0], [0, 0, 1]])
    assert frames.astype(int).tolist() == [[1, 0], [0, 1], [1, 1]]
    assert "more than two detectors" in step.notices[0]
    assert str(dem(circuit)).count("^") == 1
