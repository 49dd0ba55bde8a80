import numpy as np
import pymatching
import pytest
import sinter
from helpers import tolerance
from study_examples import counts, surface_code, twisted

from stimtwist.decoding.method import Method
from stimtwist.decoding.names import NamedDecoder, decoder_named
from stimtwist.study.experiment import Experiment, ShotCounter
from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit, load

SHOTS = 20_000
MATCHING = Method(decoder_named("pymatching"))


def assert_rates(experiment, discards, errors, sigmas=5):
    stats = ShotCounter(experiment).count(SHOTS, seed=1)
    assert stats.shots == SHOTS
    for count, rate in ((stats.discards, discards), (stats.errors, errors)):
        assert count / SHOTS == pytest.approx(rate, abs=tolerance(rate, SHOTS, sigmas))
    return stats


def test_every_detector_is_postselected_by_default():
    assert_rates(Experiment.of(twisted(), None, (), None), 0.1, 0.9 * 0.05)


def test_a_postselected_observable_turns_errors_into_discards():
    assert_rates(Experiment.of(twisted(), None, [0], None), 0.1 + 0.9 * 0.05, 0)


@pytest.mark.parametrize("observables", [(), [0]])
def test_a_seed_fixes_the_counts_whatever_came_before(observables):
    experiment = Experiment.of(twisted(), None, observables, None)
    used = ShotCounter(experiment)
    other = counts(used.count(SHOTS, seed=2))
    assert counts(used.count(SHOTS, 1)) == counts(ShotCounter(experiment).count(SHOTS, 1)) != other


def test_a_partial_mask_agrees_with_stim_and_pymatching():
    circuit = surface_code(0.02)
    events, flips = circuit.compile_detector_sampler(seed=1).sample(
        SHOTS, separate_observables=True
    )
    matching = pymatching.Matching(circuit.detector_error_model(decompose_errors=True))
    kept = ~events[:, [0, 9]].any(axis=1)
    wrong = (matching.decode_batch(events) != flips).any(axis=1)
    experiment = Experiment.of(load(circuit), [0, 9], (), MATCHING)
    assert_rates(experiment, 1 - kept.mean(), (kept & wrong).mean(), sigmas=7)


def test_a_partial_mask_needs_a_decoder():
    with pytest.raises(InputError, match=r"23 detectors to be decoded.*stimtwist\+pymatching"):
        Experiment.of(load(surface_code(0.01)), [0], (), None)


@pytest.mark.parametrize("decoder", [None, MATCHING])
def test_marked_detectors_are_postselected_under_any_mask(decoder):
    circuit = Circuit("""RX 0
        R 1
        X_ERROR(0.1) 1
        M 0 1
        DETECTOR[postselect] rec[-2]
        OBSERVABLE_INCLUDE(0) rec[-1]""")
    assert_rates(Experiment.of(circuit, [], (), decoder), 0.5, 0.05)


def test_events_that_the_backbone_cannot_explain_count_as_errors():
    stats = assert_rates(Experiment.of(twisted(), [], (), MATCHING), 0, 0.1 + 0.9 * 0.05)
    assert stats.custom_counts["undecodable"] / SHOTS == pytest.approx(0.1, abs=0.02)


class Doubter(sinter.Decoder, sinter.CompiledDecoder):
    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events = bit_packed_detection_event_data
        return np.hstack([0 * events, events])


class AlwaysFlipsOnDisk(sinter.Decoder):
    def decode_via_files(self, *, num_shots, obs_predictions_b8_out_path, **_):
        obs_predictions_b8_out_path.write_bytes(b"\1" * num_shots)


def test_a_decoder_may_discard_or_work_through_files():
    assert_rates(Experiment.of(twisted(), [], (), Method(NamedDecoder("a", Doubter()))), 0.1, 0.045)
    assert_rates(
        Experiment.of(twisted(), [], (), Method(NamedDecoder("b", AlwaysFlipsOnDisk()))), 0, 0.95
    )


def test_matching_is_refused_where_it_would_ignore_faults():
    circuit = Circuit("R 0\nX_ERROR(0.1) 0\nM 0\n" + "DETECTOR rec[-1]\n" * 3)
    with pytest.raises(InputError, match="one fault here flips D0, D1, D2"):
        ShotCounter(Experiment.of(circuit, [], (), MATCHING))
    assert_rates(Experiment.of(circuit, [1], (), MATCHING), 0.1, 0)


def test_decoding_is_refused_where_the_backbone_is_random():
    circuit = Circuit("RX 0\nT 0\nT 0\nMY 0\nDETECTOR rec[-1]")
    with pytest.raises(InputError, match="without its non-Clifford gates"):
        ShotCounter(Experiment.of(circuit, [], (), MATCHING))
