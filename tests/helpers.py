"""What the tests share: the optional folder of known answers, and sampling tolerances."""

import importlib.util
import math
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"

needs_clifft = pytest.mark.skipif(
    importlib.util.find_spec("clifft") is None, reason="clifft needs Python 3.12"
)


def shared_file(relative):
    """A file of known answers; the test is skipped when the folder is absent."""
    if not SHARED.is_dir():
        pytest.skip("the folder of known answers is absent")
    return SHARED / relative


def tolerance(rate, shots, sigmas=5):
    """How far a rate measured over this many shots may stray."""
    return sigmas * math.sqrt(max(rate * (1 - rate), 1 / shots) / shots)
