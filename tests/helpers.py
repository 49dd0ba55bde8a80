"""What the tests share: circuits with known answers, and sampling tolerances."""

import importlib.util
import math
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
PUBLIC = ROOT.parent / "shared" / "public"  # other people's circuits, which are not ours to ship

needs_clifft = pytest.mark.skipif(
    importlib.util.find_spec("clifft") is None, reason="clifft needs Python 3.12"
)


def public_file(name):
    """One of other people's circuits. The test is skipped where their folder is absent."""
    if not PUBLIC.is_dir():
        pytest.skip("the folder of other people's circuits is absent")
    return PUBLIC / name


def seeds(quick, total):
    """Seeds to parametrize a random test with. Those from `quick` on run under `pytest -m slow`."""
    return [slow_if(seed >= quick, seed) for seed in range(total)]


def slow_if(is_slow, *values):
    """One case of a parametrized test, which runs only under `pytest -m slow` if it is slow."""
    return pytest.param(*values, marks=[pytest.mark.slow] if is_slow else [])


def tolerance(rate, shots, sigmas=5):
    """How far a rate measured over this many shots may stray."""
    return sigmas * math.sqrt(max(rate * (1 - rate), 1 / shots) / shots)
