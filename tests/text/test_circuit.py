import io
import pickle

import pytest
import stim
from helpers import public_file

from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit, load


def test_real_circuits_agree_with_stim():
    paths = sorted(public_file("SOURCES.tsv").parent.glob("*.stim"))
    compared = 0
    for path in paths:
        circuit = load(path)
        theirs = circuit.to_stim()
        assert Circuit(str(circuit)) == circuit
        assert Circuit.from_stim(theirs).to_stim() == theirs
        assert circuit.num_detectors == theirs.num_detectors
        assert circuit.num_observables == theirs.num_observables
        assert circuit.num_measurements == theirs.num_measurements
        try:
            direct = stim.Circuit.from_file(path)
        except ValueError:
            continue
        assert theirs == direct
        compared += 1
    assert compared > 10


def test_coordinates_agree_with_stim():
    theirs = stim.Circuit.generated("color_code:memory_xyz", distance=3, rounds=5)
    theirs += stim.Circuit("SHIFT_COORDS(0.5)\nQUBIT_COORDS(1, 2, 3, 4) 98 99\nDETECTOR")
    circuit = load(theirs)
    assert dict(enumerate(map(list, circuit.detector_coordinates()))) == (
        theirs.get_detector_coordinates()
    )
    assert {q: list(place) for q, place in circuit.qubit_coordinates().items()} == (
        theirs.get_final_qubit_coordinates()
    )


def test_from_stim_keeps_digits_tags_and_lines():
    theirs = stim.Circuit(
        "REPEAT[a\\C] 2 {\n}\nREPEAT 2 {\nX_ERROR[(x)](0.0123456789012) 0\n}\nS[T] 0"
    )
    circuit = Circuit.from_stim(theirs)
    assert circuit.to_stim() == theirs
    assert circuit.unrolled()[-1].line == len(str(theirs).splitlines())


def test_load_takes_every_form(tmp_path, monkeypatch):
    circuit = Circuit("H 0\nM 0")
    path = tmp_path / "my circuit.stim"
    circuit.to_file(path)
    wide = tmp_path / "wide.stim"
    wide.write_text("h 0\r\nm 0\r\n", encoding="utf-16", newline="")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"H 0\nM 0\n"), encoding="utf-8"))
    for source in (circuit, circuit.to_stim(), path, str(path), wide, "-", "H 0\nM 0"):
        assert load(source) == circuit
    assert load("H 0 " + "1 " * 5000).qubits() == {0, 1}
    for missing in ("absent", "absent file.stim"):
        with pytest.raises(InputError, match="no such file"):
            load(missing)
    with pytest.raises(InputError, match="Expected a circuit"):
        load(3)


def test_errors_name_the_file_and_shorten_the_line():
    circuit = Circuit("\nH" + " 1" * 500, source="a.stim")
    message = str(circuit.error(circuit.body[1], "too long."))
    assert message.startswith("a.stim, line 2: too long.\n    H 1 1") and len(message) < 120


def test_a_circuit_shows_itself():
    circuit = Circuit("T 0  # <script>\nH 16000000")
    assert repr(circuit) == "stimtwist.Circuit('''T 0  # <script>\nH 16000000''')"
    assert circuit._repr_html_() == "<pre>T 0  # &lt;script&gt;\nH 16000000</pre>"
    assert pickle.loads(pickle.dumps(circuit)) == circuit != Circuit("T 0")
