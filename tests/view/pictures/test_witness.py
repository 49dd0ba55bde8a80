import re

import stimtwist


def test_only_crossed_gates_keep_their_colour_and_get_their_leftover():
    circuit = """
        RX 0 1 2 3
        TICK
        CCZ 0 1 2
        T 3
        X_ERROR(0.1) 0
        TICK
        CCZ 0 1 2
        T_DAG 3
        TICK
        MX 1 2
        DETECTOR rec[-1]
        OBSERVABLE_INCLUDE(0) rec[-2]
    """
    texts = re.findall(r"<text[^>]*>([^<]*)<", stimtwist.draw(circuit, witness=True)._repr_svg_())
    assert {"1 × CCZ", "CZ", "gates that no X error crosses"} <= set(texts)
    assert "1 × T" not in texts and "silent with chance 1/2" in " ".join(texts)
