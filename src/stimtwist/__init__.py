"""Find, insert, certify and sample non-Clifford logical gates in stim circuits.

The names below are the whole public API. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stimtwist.api.analysis import analyze, annotate, check
    from stimtwist.api.certify import compile_sampler, distance
    from stimtwist.api.examples import example
    from stimtwist.api.finding import complete, find
    from stimtwist.api.pictures import draw
    from stimtwist.api.studies import run_study, sinter_decoders, sinter_tasks
    from stimtwist.api.zx import to_pyzx
    from stimtwist.codes.code import Code
    from stimtwist.codes.lattice import Lattice
    from stimtwist.support.errors import InputError, NoSuchGateError, StimtwistError
    from stimtwist.text.circuit import Circuit

__version__ = "0.1.0"

# `distance` is both a public function and a private folder. Python binds a folder's name here when
# it first imports it, so that is done now, and undone.
importlib.import_module("stimtwist.distance")
del globals()["distance"]

_MODULES = {
    "api.finding": ("find", "complete"),
    "api.analysis": ("analyze", "annotate", "check"),
    "api.certify": ("distance", "compile_sampler"),
    "api.studies": ("run_study", "sinter_decoders", "sinter_tasks"),
    "api.examples": ("example",),
    "api.pictures": ("draw",),
    "api.zx": ("to_pyzx",),
    "text.circuit": ("Circuit",),
    "codes.code": ("Code",),
    "codes.lattice": ("Lattice",),
    "support.errors": ("StimtwistError", "InputError", "NoSuchGateError"),
}
__all__ = [
    "find", "complete", "analyze", "annotate", "check", "distance", "compile_sampler",
    "run_study", "sinter_decoders", "sinter_tasks", "example", "draw", "to_pyzx",
    "Circuit", "Code", "Lattice", "StimtwistError", "InputError", "NoSuchGateError",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"stimtwist.{module}"), name)
    raise AttributeError(f"module 'stimtwist' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
