import pickle

import stim

from stimtwist.text.circuit import Circuit
from stimtwist.text.transport import packed, unpacked


def test_digits_gates_tags_and_marks_survive_pickling():
    circuit = Circuit("""RX 0
        REPEAT 2 {
            T 0
            X_ERROR[mine](0.0123456789) 0
            X_ERROR(0.0123456781) 0
            PAULI_CHANNEL_1(0.1, 1.23456789e-9, 0) 0
        }
        M(0.333333333333) 0
        DETECTOR rec[-1]  # stimtwist: postselect""")
    lines = unpacked(pickle.loads(pickle.dumps(packed(circuit)))).unrolled()
    assert [(line.name, line.tag, *map(float, line.args)) for line in lines[-6:]] == [
        ("R_Z", "", 0.25),
        ("X_ERROR", "mine", 0.0123456789),
        ("X_ERROR", "", 0.0123456781),
        ("PAULI_CHANNEL_1", "", 0.1, 1.23456789e-9, 0),
        ("M", "", 0.333333333333),
        ("DETECTOR", "postselect"),
    ]


def test_a_probability_changed_after_packing_wins():
    text = str(packed(Circuit("X_ERROR(0.0123456789) 0"))).replace("(0.0123457)", "(0.5)")
    assert unpacked(stim.Circuit(text)).unrolled()[0].args == ("0.5",)
