import numpy as np
import pytest
import stim
from helpers import tolerance

import stimtwist

CX_FORMS = {
    "after": "H {t}\nISWAP {pairs}\n{noise}\nS_DAG {pairs}\nSWAP {pairs}\nH {t}",
    "before": "SQRT_X_DAG {t}\nS_DAG {c}\n{noise}\nH {t}\nISWAP {pairs}\nSWAP {pairs}\nH {t}",
    "inverse": "H {t}\nS {pairs}\nISWAP_DAG {pairs}\n{noise}\nSWAP {pairs}\nH {t}",
}


def rewritten(text, form, noise=0):
    lines = []
    for line in text.splitlines():
        name, *targets = line.split() or [""]
        if name == "CX":
            pairs, others = " ".join(targets), " ".join(targets[1::2])
            channel = f"PAULI_CHANNEL_1({noise}, 0, {noise / 3}) {pairs}"
            line = CX_FORMS[form].format(
                pairs=pairs, c=" ".join(targets[::2]), t=others, noise=channel
            )
        lines.append(line)
    return "\n".join(lines)


@pytest.mark.parametrize("form", CX_FORMS)
@pytest.mark.slow
def test_iswap_forms_keep_the_backbone(form):
    text = rewritten(stimtwist.example("reed_muller_15"), form)
    assert stimtwist.analyze(text).to_json()["cuts"] == 0
    gates = stimtwist.find(text)
    assert gates.logical_group == {8: 1}
    assert stimtwist.distance(gates.decorate("T")).lower == 3
    closed = gates.decorate("S", undo=True).to_stim().without_noise()
    assert not closed.compile_detector_sampler().sample(100, append_observables=True).any()


@pytest.mark.parametrize("form", CX_FORMS)
def test_noise_on_a_twisted_qubit_matches_stim(form):
    circuit, shots = stim.Circuit(rewritten(stimtwist.example("steane"), form, 0.01)), 40_000
    ours = stimtwist.compile_sampler(circuit, seed=0).sample(shots)[0].mean(axis=0)
    theirs = circuit.compile_detector_sampler(seed=0).sample(shots).mean(axis=0)
    assert np.abs(ours - theirs).max() < 1.5 * tolerance(theirs.max(), shots)
