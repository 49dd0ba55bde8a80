import pytest
import stim

import stimtwist
from stimtwist.graph import basis_choice


@pytest.mark.parametrize("memory", ["x", "z"])
@pytest.mark.parametrize(("declared", "lowerings"), [(True, 1), (False, 2)])
def test_no_basis_is_lowered_twice(monkeypatch, memory, declared, lowerings):
    """Without observables, the logical variables of both bases have to be counted."""
    calls, lower = [], basis_choice.lower
    monkeypatch.setattr(basis_choice, "lower", lambda *args: calls.append(0) or lower(*args))
    circuit = stim.Circuit.generated(f"surface_code:rotated_memory_{memory}", distance=3, rounds=3)
    assert stimtwist.find(circuit if declared else circuit[:-1]).logical_group == {2: 1}
    assert len(calls) == lowerings
