import pytest
from study_examples import RANDOM_OBSERVABLE, TWISTED, surface_code, twisted

from stimtwist.api.studies import sinter_tasks
from stimtwist.support.errors import InputError


def strong_id(circuit, **options):
    [task] = sinter_tasks(circuit, **options)
    return task.strong_id()


def test_the_id_ignores_folder_comments_and_dialect(tmp_path):
    ids = set()
    for folder, text in enumerate([TWISTED, f"# note\n{TWISTED}", str(twisted().to_stim())]):
        path = tmp_path / str(folder) / "t.stim"
        path.parent.mkdir()
        path.write_text(text)
        ids.add(strong_id(path))
    assert len(ids) == 1


def test_the_id_follows_all_that_changes_the_statistics():
    two = TWISTED + "DETECTOR rec[-1]\nOBSERVABLE_INCLUDE(1) rec[-2]"
    ids = [
        strong_id(two),
        strong_id(two.replace("0.2", "0.2000000001")),
        strong_id(two.replace("T 0 1", "T 0").replace("T_DAG 0 1", "T_DAG 0")),
        strong_id(two, noise=0.01),
        strong_id(two, postselect_observables=[0]),
        strong_id(two, postselect_observables=[1]),
        strong_id(two, decoder="pymatching"),
        strong_id(two, decoder="vacuous"),
        strong_id(two, decoder="vacuous", postselect=[0]),
        strong_id(two, decoder="vacuous", postselect=[1]),
    ]
    assert len(set(ids)) == len(ids)


def test_the_ways_to_name_detectors_agree():
    ways = ["0-2, 3", range(4), lambda index, coordinates: coordinates[2] == 0]
    circuit = surface_code(0.01)
    for way in ways:
        [task] = sinter_tasks(circuit, postselect=way, decoder="vacuous")
        assert task.postselection_mask.tolist() == [15, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"postselect": "0-99999999999"}, "no detector 99999999999"),
        ({"postselect": [-1]}, "Each detector must be a whole number from 0 up, not -1"),
        ({"postselect": [True]}, "whole number"),
        ({"postselect": "3-1"}, "runs backwards"),
        ({"postselect": "some"}, "Cannot read the detectors"),
        ({"postselect": ""}, "No detectors"),
        ({"postselect": "none"}, "no decoder is named"),
        ({"postselect_observables": "1"}, "no observable 1"),
        ({"decoder": "matching"}, "Choose from .*pymatching"),
        ({"decoder": "a", "custom_decoders": {"a": 3}}, "not a sinter.Decoder"),
        ({"compare": "tsim"}, "backbone, s-stand-in"),
        ({"noise": [float("nan")]}, "from 0 to 1"),
        ({"noise": []}, "empty"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        sinter_tasks(twisted(), **options)


def test_what_cannot_be_sampled_makes_no_task():
    with pytest.raises(InputError, match="is random"):
        sinter_tasks(RANDOM_OBSERVABLE)
    with pytest.raises(
        InputError, match="backbone of circuit cannot be sampled.*random.*Leave it out of `compare`"
    ):
        sinter_tasks("RX 0\nT 0\nT 0\nMY 0\nDETECTOR rec[-1]", compare="backbone")
