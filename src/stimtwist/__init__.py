"""Find, insert, certify and sample non-Clifford logical gates in stim circuits.

The names below are the whole public API. Each is imported when it is first used.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stimtwist.api.analysis import Analysis, analyze, annotate
    from stimtwist.api.certify import DistanceResult, compile_sampler, distance
    from stimtwist.api.checking import CheckResult, check
    from stimtwist.api.circuit_gates import CircuitGates
    from stimtwist.api.code_gates import CodeGates, QuditGates
    from stimtwist.api.completing import complete
    from stimtwist.api.converting import close, s_to_t
    from stimtwist.api.decoders import SingleFaults, decode_single_faults
    from stimtwist.api.error_models import dem
    from stimtwist.api.examples import example
    from stimtwist.api.finding import find
    from stimtwist.api.gate_set import GateSet, Generator
    from stimtwist.api.gauging import gauge
    from stimtwist.api.graph_gates import GraphGates
    from stimtwist.api.just_in_time import GateLayer, JustInTime
    from stimtwist.api.lattices import LatticeGates, TorusGates
    from stimtwist.api.pictures import Picture, draw
    from stimtwist.api.rates import RateInterrupted, RateResult, rate
    from stimtwist.api.repairing import RepairResult, repair
    from stimtwist.api.studies import (
        Study,
        StudyInterrupted,
        run_study,
        sinter_decoders,
        sinter_tasks,
    )
    from stimtwist.api.twist_gates import TwistGates
    from stimtwist.api.zx import to_pyzx
    from stimtwist.codes.code import Code
    from stimtwist.codes.lattice import Lattice
    from stimtwist.distance.bounds import Bounds, LeadingTerm
    from stimtwist.faults.channels import Fault
    from stimtwist.sampling.sampler import Counts, Sampler
    from stimtwist.study.crossings import Crossing
    from stimtwist.study.rare.rows import RateRow
    from stimtwist.study.rates import GapCut, Rate, Row
    from stimtwist.support.errors import InputError, NoSuchGateError, Notice, StimtwistError
    from stimtwist.text.circuit import Circuit

__version__ = "0.1.0"

# `distance` is both a public function and a private folder. Python binds a folder's name here when
# it first imports it, so that is done now, and undone.
importlib.import_module("stimtwist.distance")
del globals()["distance"]

_MODULES = {
    "api.finding": ("find",),
    "api.completing": ("complete",),
    "api.analysis": ("analyze", "annotate", "Analysis"),
    "api.checking": ("check", "CheckResult"),
    "api.certify": ("distance", "compile_sampler", "DistanceResult"),
    "api.studies": ("run_study", "sinter_decoders", "sinter_tasks", "Study", "StudyInterrupted"),
    "api.examples": ("example",),
    "api.pictures": ("draw", "Picture"),
    "api.zx": ("to_pyzx",),
    "api.gate_set": ("GateSet", "Generator"),
    "api.circuit_gates": ("CircuitGates",),
    "api.code_gates": ("CodeGates", "QuditGates"),
    "api.lattices": ("LatticeGates", "TorusGates"),
    "api.graph_gates": ("GraphGates",),
    "sampling.sampler": ("Sampler", "Counts"),
    "study.rates": ("GapCut", "Rate", "Row"),
    "faults.channels": ("Fault",),
    "distance.bounds": ("Bounds", "LeadingTerm"),
    "api.rates": ("rate", "RateResult", "RateInterrupted"),
    "study.rare.rows": ("RateRow",),
    "api.gauging": ("gauge",),
    "api.converting": ("s_to_t", "close"),
    "api.repairing": ("repair", "RepairResult"),
    "api.twist_gates": ("TwistGates",),
    "api.error_models": ("dem",),
    "api.just_in_time": ("JustInTime", "GateLayer"),
    "api.decoders": ("decode_single_faults", "SingleFaults"),
    "study.crossings": ("Crossing",),
    "text.circuit": ("Circuit",),
    "codes.code": ("Code",),
    "codes.lattice": ("Lattice",),
    "support.errors": ("StimtwistError", "InputError", "NoSuchGateError", "Notice"),
}
__all__ = [
    "find", "complete", "analyze", "annotate", "check", "distance", "compile_sampler",
    "run_study", "sinter_decoders", "sinter_tasks", "example", "draw", "to_pyzx",
    "Circuit", "Code", "Lattice",
    "GateSet", "Generator", "CircuitGates", "CodeGates", "QuditGates", "LatticeGates",
    "TorusGates", "GraphGates", "Analysis", "CheckResult", "DistanceResult", "Bounds", "Fault",
    "LeadingTerm", "Sampler", "Counts", "Study", "Row", "Rate", "Picture",
    "Notice", "StimtwistError", "InputError", "NoSuchGateError", "StudyInterrupted",
    "rate", "RateResult", "RateInterrupted",
    "RateRow",
    "gauge",
    "s_to_t", "close",
    "repair", "RepairResult",
    "TwistGates",
    "dem",
    "JustInTime", "GateLayer",
    "decode_single_faults", "SingleFaults",
    "GapCut",
    "Crossing",
]  # fmt: skip

if not TYPE_CHECKING:  # A type checker would take every misspelt name for a real one.

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(importlib.import_module(f"stimtwist.{module}"), name)
        raise AttributeError(f"module 'stimtwist' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
