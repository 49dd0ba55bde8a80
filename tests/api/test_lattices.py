import json
from fractions import Fraction

import pytest
from code_examples import COLOUR_LATTICE, TORIC_LATTICE
from helpers import DATA, slow_if

from stimtwist.algebra.polynomial import expand
from stimtwist.api.codes import as_code, find_on_code
from stimtwist.api.lattices import find_on_lattice
from stimtwist.codes.lattice import Lattice
from stimtwist.support.errors import InputError

COLOUR, TORIC = Lattice.from_json(COLOUR_LATTICE), Lattice.from_json(TORIC_LATTICE)


@pytest.mark.parametrize(
    "name", [slow_if("dual" in p.name, p.name) for p in sorted(DATA.glob("lattices/*.json"))]
)
def test_known_answers(name):
    path = DATA / f"lattices/{name}"
    expected = json.loads(path.read_text())["expected"]
    box, torus = expected["nonlocal"], expected["compactify"]
    gates = find_on_lattice(as_code(path), box=box["box"], torus=torus["lattice"])
    assert gates.lattice_gates.to_json()["kernel_group"] == expected["kernel"]
    result = gates.to_json()
    assert (result["local_group"], result["nonlocal_group"]) == (box["local"], box["quotient"])
    assert result["max_physical_level"] == box["max_physical_level"]
    assert (result["logical_group"], result["max_level"]) == (torus["logical"], torus["max_level"])
    assert (result["kernel_group"] == expected["kernel"]) == torus["kernel_meets_exact_condition"]


@pytest.mark.parametrize("torus", ["1,1", "2,1", "2,2", "3,3", "3,0/1,2", "2,-1/1,1", "4,1/1,4"])
@pytest.mark.parametrize("lattice", [COLOUR, TORIC, TORIC.stack(TORIC)])
def test_gates_on_any_torus_meet_the_exact_condition(lattice, torus):
    gates = find_on_lattice(lattice, ansatz="T,CS", within="X", torus=torus)
    rows = gates.code.x_logicals + gates.code.x_checks
    parity = [[v for v, row in enumerate(rows) if q in row] for q in range(gates.code.n)]
    claims = [(g.gates, g.logical) for g in gates.generators]
    claims += [(trivial, {}) for trivial in gates.trivial_gates()]
    assert claims
    for physical, logical in claims:
        terms = [(Fraction(g["phase"]), tuple(parity[q] for q in g["qubits"])) for g in physical]
        assert expand(terms) == logical


def test_a_torus_that_loses_gates_says_so():
    # T and T_DAG on a pair cancel on its X check, but not on the logical state |01>.
    gates = find_on_lattice(Lattice(1, 2, [[[[0], 0], [[0], 1]]], []), torus=[3])
    assert (gates.lattice_gates.kernel_group, gates.kernel_group) == ({8: 1}, {2: 1})
    assert "only Z2 keep the code space" in gates.notices[0]


def test_colour_code():
    gates = find_on_lattice(COLOUR, ansatz="S")
    assert (gates.kernel_group, gates.nonlocal_group) == ({4: 1}, {2: 1})
    assert [[g["name"] for g in trivial] for trivial in gates.trivial_gates()] == [["Z", "Z"]]
    assert {g["name"] for g in gates.generators[0]["gates"]} == {"S", "S_DAG"}
    torus = gates.on_torus([6, 6])
    name = torus.generators[0].name
    assert name in find_on_code(torus.code, ansatz="S") and len(torus.cell_gates_for(name)) == 2
    assert torus.cell_gates_for(torus.generators[0]) == torus.cell_gates_for(name)


def test_twisting_changes_the_code():
    assert [COLOUR.compactify(t).k for t in ("3,3", [[3, 0], [1, 3]], "2,-1/1,4")] == [4, 0, 4]


def test_stacked_toric_codes_have_a_cz():
    gates = find_on_lattice(TORIC.stack(TORIC), ansatz="CZ", radius=1, torus="4x4")
    assert gates.max_level == 2


@pytest.mark.parametrize(
    "options,message",
    [
        ({"torus": "2,2/1,1"}, "linearly dependent"),
        ({"torus": "4"}, "needs 2 numbers"),
        ({"torus": "0,4"}, "from 1 up"),
        ({"torus": "9999,9999"}, "smaller one"),
        ({"box": "a"}, "numbers like 4,4"),
        ({"ansatz": "ANY"}, "finite code"),
        ({"fold": True}, "do not apply to a lattice"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        find_on_lattice(COLOUR, **options)


def test_checks_must_commute_across_cells():
    with pytest.raises(InputError, match=r"X check 0 and Z check 0 of the cell \[-1\]"):
        Lattice(1, 1, [[[[0], 0]]], [[[[1], 0]]])
