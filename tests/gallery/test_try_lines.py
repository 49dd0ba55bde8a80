import shlex
from fractions import Fraction

import pytest
from helpers import ROOT
from repair_examples import stim_distance

import stimtwist
from stimtwist.cli import main
from stimtwist.search.logical_names import parse_logical

SLOW = ("gauged_planar", "colour_3d_d5")
PATHS = [
    pytest.param(path, id=path.stem, marks=pytest.mark.slow if path.stem in SLOW else ())
    for path in sorted(ROOT.glob("circuits/*.stim"))
]


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.slow
def test_each_gallery_circuit_gives_its_gate(path, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    command = shlex.split(path.read_text().splitlines()[1].removeprefix("# Try: stimtwist"))
    assert main([*command, "-o", str(tmp_path / "out.stim")]) == 0
    result = stimtwist.check(tmp_path / "out.stim")
    assert result.valid
    if path.stem == "bulk_gate":
        assert result.logical in ({(0,): Fraction(1, 8)}, {(0,): Fraction(7, 8)})
    elif path.stem == "s_stand_in":
        assert stim_distance(path.read_text()) == 3
        assert stimtwist.distance(tmp_path / "out.stim").upper == 2
    elif path.stem != "hadamard":  # A plain H reads back as a change of frame.
        variables = range(stimtwist.Circuit.from_file(path).num_observables)
        assert result.logical == parse_logical(command[command.index("--logical") + 1], variables)
