import pytest

from stimtwist.search.gate_kinds import parse_kinds
from stimtwist.support.errors import InputError


def test_names_are_read_once_in_any_case():
    assert parse_kinds("t, CZ,T") == parse_kinds(["T", "cz"]) == [("T", 1, 8), ("CZ", 2, 2)]


@pytest.mark.parametrize(
    "value,cause", [("T,X", "Unknown ansatz gate 'X'"), ("", "empty"), ([8], "no gate name")]
)
def test_refusals(value, cause):
    with pytest.raises(InputError) as refusal:
        parse_kinds(value)
    assert cause in refusal.value.cause and "Choose from Z, S, T" in refusal.value.remedy
