"""The list of all smallest harmful sets, against stim and a density matrix."""

import itertools
import json

import pytest
import stim
from noisy_circuits import exact_outcomes, random_circuit

import stimtwist
from stimtwist.cli import main

READOUT = "M 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"


def test_groups_and_places_of_a_small_circuit():
    text = "X_ERROR(0.01) 0\nX_ERROR(0.03) 0 1\nE(0.02) X2 X1\nM 2\nDETECTOR rec[-1]\n" + READOUT
    found = stimtwist.distance(text, all=True).all
    assert [(group.count, group.harm, group.share) for group in found.groups] == [(2, 1, 1)]
    assert found.groups[0].rate == pytest.approx(0.04 * 0.03)
    assert sorted([fault.line for fault in kind] for kind in found.kinds) == [[2], [2, 1]]
    places = [(place.line, place.qubits, round(place.share, 9)) for place in found.places]
    assert places == [(2, (1,), 1), (2, (0,), 0.75), (1, (0,), 0.25)]


def test_two_faults_of_one_channel_are_no_set():
    text = "E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) X1\nX_ERROR(0.1) 0 1\n" + READOUT
    found = stimtwist.distance(text, all=True).all
    assert [group.count for group in found.groups] == [3]
    shares = sorted(place.share for place in found.places)
    assert shares == pytest.approx([19 / 29, 19 / 29, 20 / 29])


def test_every_harmful_pair_of_a_surface_code_is_listed():
    circuit = stim.Circuit.generated(
        "surface_code:unrotated_memory_z", distance=2, rounds=2, after_clifford_depolarization=0.001
    )
    by_symptom = {}
    for error in circuit.explain_detector_error_model_errors():
        symptom = frozenset(str(term.dem_target) for term in error.dem_error_terms)
        by_symptom[symptom] = len(error.circuit_error_locations)
    pairs = itertools.combinations(by_symptom, 2)
    counts = [by_symptom[a] * by_symptom[b] for a, b in pairs if a ^ b == {"L0"}]
    groups = stimtwist.distance(circuit, all=True).all.groups
    assert counts and sorted(group.count for group in groups) == sorted(counts)
    assert [g.share for g in groups] == sorted((g.share for g in groups), reverse=True)


def test_the_share_of_a_place_is_what_goes_with_its_noise():
    def rate(text):
        outcomes = exact_outcomes(text, 2).items()
        return sum(
            p for (fired, flipped, k), p in outcomes if flipped and not any(fired) and k == 1
        )

    results = ((t, stimtwist.distance(t, all=True)) for t in map(random_circuit, range(30)))
    checked = 0
    for text, result in ((text, result) for text, result in results if result.upper == 1):
        place, lines = result.all.places[0], text.splitlines()
        if lines[place.line - 1].startswith("DEPOLARIZE"):
            without = "\n".join(lines[: place.line - 1] + lines[place.line :])
            assert place.share == pytest.approx(1 - rate(without) / rate(text))
            checked += 1
    assert checked


def test_the_command_prints_the_list(tmp_path, capsys):
    path = tmp_path / "pair.stim"
    path.write_text("X_ERROR(0.01) 0 1\n" + READOUT, encoding="utf-8")
    assert main(["distance", str(path), "--all"]) == 0
    assert "Group 0: 100.0% of the rate: kind 0 + kind 1 (1 set," in capsys.readouterr().out
    assert main(["distance", str(path), "--all", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["all"]["groups"][0]["kinds"] == [0, 1]
