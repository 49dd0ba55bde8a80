import random
from fractions import Fraction as F

import pytest

from stimtwist.search.logical_names import format_group, format_logical, logical_json, parse_logical
from stimtwist.support.errors import InputError, NoSuchGateError


@pytest.mark.parametrize(
    "text,variables,expected",
    [
        ("T", [3], {(0,): F(1, 8)}),
        ("s_dag 0; cz 4 0", [0, 4], {(0,): F(3, 4), (0, 1): F(1, 2)}),
        ("T 0 1", [0, 1], {(0,): F(1, 8), (1,): F(1, 8)}),
        ("CCZ", [0, 4, 8], {(0, 1, 2): F(1, 2)}),
        ("T^3 0; T^-3 0; I", [0, 1], {}),
        ("PHASE(3/16) 0 1", [0, 1], {(0, 1): F(3, 16)}),
        ("H; WEAK 0 1", [0, 1], {(0, 1): F(3, 4)}),
    ],
)
def test_parse(text, variables, expected):
    assert parse_logical(text, variables) == expected


@pytest.mark.parametrize(
    "text", ["", "X 0", "T", "T -1", "CZ 0", "CZ 0 0", "PHASE(1/0) 0", "PHASE(1e99) 0", "T0", None]
)
def test_bad_syntax(text):
    with pytest.raises(InputError):
        parse_logical(text, [0, 1])


@pytest.mark.parametrize("text", ["T 2", "CCZ"])
def test_missing_variable(text):
    with pytest.raises(NoSuchGateError, match="logical variable"):
        parse_logical(text, [0, 1])


def test_format_is_the_inverse():
    rng = random.Random(0)
    for _ in range(200):
        poly = {}
        for _ in range(rng.randrange(4)):
            order = rng.choice([2, 4, 8, 16, 32, 3])
            key = tuple(sorted(rng.sample(range(4), rng.randint(1, 4))))
            poly[key] = F(rng.randrange(1, order), order)
        assert parse_logical(format_logical(poly, [7, 2, 9, 0]), [7, 2, 9, 0]) == poly


def test_written_forms():
    assert logical_json({(1,): F(7, 8)}, [0, 4]) == [{"qubits": [4], "phase": "7/8"}]
    assert format_group({2: 3, 8: 1}) == "Z8 x Z2^3"
