import itertools
import random
from collections import Counter
from fractions import Fraction

import pytest
import stim
from gallery import families
from helpers import needs_clifft, tolerance

import stimtwist
from stimtwist.cli import main
from stimtwist.codes.gauging.magic import normal_form
from stimtwist.search.logical_names import parse_logical

STEANE = stimtwist.Code(*families.steane()[:3])
FOUR = stimtwist.Code(4, [range(4)], [range(4)], x_logicals=[[0, 1], [0, 2]])
ONLY_S = {"ansatz_file": [{"qubits": [0], "order": 4}]}  # so that no pair is on offer
PATCH = stimtwist.Code(*families.rotated_surface(3)[0][:3])
CASES = {
    "two Steane blocks": (STEANE.stack(STEANE), "CZ 0 1", {}),
    "a lattice": (stimtwist.Code.from_json(families.surface_pair(2)), "CZ 0 1", {"bare": True}),
    "from S gates": (FOUR, "CZ 0 1", ONLY_S),
    "with a Pauli": (FOUR.stack(FOUR), "CZ 0 1; Z 2", {}),
    "two CZ": (FOUR.stack(FOUR), "CZ 0 3; CZ 1 2", {}),
    "a Pauli alone": (STEANE, "Z 0", {}),
    "unlike codes": (STEANE.stack(PATCH), "CZ 0 1", {"bare": True}),
}


@pytest.mark.parametrize("name", CASES)
def test_the_action_is_the_gate_controlled_by_its_value(name):
    code, logical, options = CASES[name]
    result = stimtwist.check(stimtwist.gauge(code, logical, **options))
    assert result.valid
    terms = parse_logical(logical, range(code.k))
    assert result.logical == {(*monomial, code.k): turns for monomial, turns in terms.items()}
    backbone = stimtwist.gauge(code, logical, **options, backbone=True, noise=0.001).to_stim()
    assert backbone.detector_error_model().num_errors  # stim refuses random detectors
    assert backbone.missing_detectors().num_detectors == 0
    places = [tuple(place) for place in backbone.get_final_qubit_coordinates().values()]
    assert len(set(places)) == backbone.num_qubits


@needs_clifft
@pytest.mark.parametrize("name", ["a lattice", "from S gates", "with a Pauli"])
def test_clifft_sees_the_statistics_of_a_projective_measurement(name):
    import clifft

    code, logical, options = CASES[name]
    terms, points = (
        parse_logical(logical, range(code.k)),
        list(itertools.product((0, 1), repeat=code.k)),
    )
    value = {y: sum(all(y[v] for v in monomial) for monomial in terms) % 2 for y in points}
    text = str(stimtwist.gauge(code, logical, **options, rounds=2))
    result = clifft.sample(clifft.compile(text), 4000, seed=1)
    assert not result.detectors.any()
    counts = Counter(map(tuple, result.observables.tolist()))
    for flips, outcome in itertools.product(points, (0, 1)):
        signs = (
            sum(a * b for a, b in zip(y, flips, strict=True)) for y in points if value[y] == outcome
        )
        rate = (sum((-1) ** sign for sign in signs) / len(points)) ** 2
        assert abs(counts[*flips, outcome] / 4000 - rate) < tolerance(rate, 4000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "bare"), [(STEANE.stack(STEANE), False), (families.surface_pair(3), True)]
)
def test_distance_three(code, bare):
    result = stimtwist.distance(stimtwist.gauge(code, "CZ 0 1", bare=bare, noise=0.001))
    assert (result.lower, result.upper) == (3, 3)


def test_on_its_own_lattice_the_protocol_can_be_matched():
    code = families.surface_pair(4)
    circuit = stimtwist.gauge(code, "CZ 0 1", bare=True, backbone=True, noise=0.001)
    assert any("own lattice" in notice for notice in circuit.notices)
    assert len(stim.Circuit(str(circuit)).shortest_graphlike_error()) == 4


def test_the_chance_of_each_outcome_against_a_count():
    chance = random.Random(1)
    monomials = [m for size in (1, 2) for m in itertools.combinations(range(6), size)]
    for _ in range(60):
        terms = chance.sample(monomials, chance.randrange(1, 9))
        points = itertools.product((0, 1), repeat=6)
        odd = sum(sum(all(y[v] for v in term) for term in terms) % 2 for y in points)
        assert normal_form(terms)[1] == Fraction(odd, 64)


@pytest.mark.parametrize(
    ("logical", "message"),
    [("S 0", "squares to Z 0"), ("CCZ 0 1 2", "not a Clifford"), ("Z 0; Z 0", "identity")],
)
def test_other_gates_are_refused(logical, message):
    with pytest.raises(stimtwist.InputError, match=message):
        stimtwist.gauge(FOUR.stack(FOUR), logical)


def test_the_command(tmp_path, capsys):
    code, out = tmp_path / "pair.json", tmp_path / "out.stim"
    code.write_text(stimtwist.example("surface_pair"), encoding="utf-8")
    assert main(["gauge", str(code), "--logical", "CZ 0 1", "--rounds", "4", "-o", str(out)]) == 0
    assert "(|00> + |01> + |10>)/sqrt(3)" in capsys.readouterr().err
    assert "REPEAT 3" in out.read_text(encoding="utf-8")
    assert main(["gauge", str(code), "--logical", "CZ 0 1", "--ansatz-file", str(code)]) == 2
