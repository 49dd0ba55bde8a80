import pickle

import numpy as np
import pytest
import sinter
from faulty_decoders import REPORT, Faulty, options
from study_examples import TWISTED, csv_counts

from stimtwist import InputError, run_study


@pytest.mark.parametrize(
    "exception", [ValueError, KeyError, AttributeError, NotImplementedError, SystemExit]
)
def test_an_exception_is_shown_and_no_shot_is_counted(exception, tmp_path):
    with pytest.raises(InputError, match=f"mine raised {exception.__name__}") as caught:
        run_study(TWISTED, max_shots=1000, csv=tmp_path / "a.csv", **options(Faulty(exception)))
    assert "a bug of mine" in caught.value.cause and "faulty_decoders.py" in caught.value.cause
    assert isinstance(caught.value.__cause__, exception)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert csv_counts(tmp_path / "a.csv") == []


def test_a_custom_decoder_is_no_matcher_whatever_its_name():
    with pytest.raises(InputError, match=f"ValueError{REPORT}"):
        run_study(
            TWISTED, max_shots=1000, decoder="pymatching", custom_decoders={"pymatching": Faulty()}
        )


class FailsToCompile(Faulty):
    def compile_decoder_for_dem(self, *, dem):
        raise self.exception("a bug of mine")


@pytest.mark.parametrize("exception", [ValueError, AttributeError, NotImplementedError])
def test_an_exception_while_compiling_is_shown(exception):
    report = f"{exception.__name__}: a bug of mine\n.*test_predictor.py.*in compile_decoder_for_dem"
    with pytest.raises(InputError, match=report.replace(".*", "(?s:.*)")):
        run_study(TWISTED, max_shots=10, **options(FailsToCompile(exception)))


class FailsOnTheSecondModel(Faulty):
    def compile_decoder_for_dem(self, *, dem):
        if dem.num_errors:  # Only with S for T do the X errors flip anything.
            raise ValueError("a bug of mine")
        return self


def test_a_bug_is_no_reason_to_leave_a_comparison_out():
    with pytest.raises(InputError, match="s-stand-in.*a bug of mine"):
        run_study(TWISTED, compare="s-stand-in", max_shots=10, **options(FailsOnTheSecondModel()))


class Answers(Faulty):
    def __init__(self, answer):
        self.answer = answer

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return self.answer


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "a NoneType"),
        ([[0]], "a list"),
        (np.zeros(1, np.uint8), r"shape \(1,\)"),
        (np.zeros((1, 1)), "float64"),
        (np.zeros((1, 2), bool), "bool"),  # unpacked, its second column would mean a discard
    ],
)
def test_an_answer_that_is_no_prediction_is_refused(answer, message):
    two_observables = TWISTED + "OBSERVABLE_INCLUDE(1) rec[-2]"
    with pytest.raises(InputError, match=f"mine gave .*{message}"):
        run_study(two_observables, max_shots=10, **options(Answers(answer)))


def test_a_built_in_matcher_may_give_up_under_any_name():
    matcher = options(sinter.BUILT_IN_DECODERS["pymatching"])
    assert 50 < run_study(TWISTED, max_shots=1000, seed=1, **matcher).rows[0].undecodable < 150
