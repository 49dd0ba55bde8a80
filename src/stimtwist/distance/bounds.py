"""The fewest faults that can flip an observable while every detector stays silent."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from stimtwist.distance.exhaustive import ExhaustiveSearch, SizeResult, single_faults
from stimtwist.distance.fault_classes import FaultClasses
from stimtwist.distance.heuristic import small_harmful_set
from stimtwist.faults.channels import Fault
from stimtwist.faults.model import backbone_of, model_of
from stimtwist.support.errors import InputError
from stimtwist.support.wording import command
from stimtwist.text.circuit import Circuit
from stimtwist.text.noise import own_gate_noise

# In steps of very roughly a nanosecond.
_DEFAULT_BUDGET = 5 * 10**9
_LARGEST_BUDGET = 10**12


class LeadingTerm(NamedTuple):
    """At low noise the postselected error rate is `rate` = coefficient * p ** power.

    p is the circuit's commonest noise after two-qubit gates, or else its commonest noise.
    """

    coefficient: float
    power: int
    p: float
    rate: float


@dataclass(frozen=True)
class Bounds:
    """What is known about a fault distance.

    Attributes:
        lower: Proven: fewer faults do no harm.
        upper: The size of the witness, if one was found.
        witness: Faults that can flip an observable unseen; empty if none were found.
        leading_term: Given when all harmful sets of the smallest size were added up.
        harmless: Proven: no faults of this noise do harm. `lower` is then one more than the number
            of noise channels.
        backbone: The same, with faults passing through non-Clifford gates as if they were absent.
        artificial: Set on a backbone that has random detectors or observables of its own, as in
            cultivation. Its bounds are then no distance of any circuit.
    """

    lower: int
    upper: int | None
    witness: list[Fault]
    leading_term: LeadingTerm | None = None
    harmless: bool = False
    backbone: "Bounds | None" = None
    artificial: bool = False

    @property
    def exact(self) -> bool:
        """Whether the two bounds meet."""
        return self.lower == self.upper


def _smallest(
    classes: FaultClasses, max_faults: int | None, *, stop_at_first: bool
) -> tuple[int, SizeResult]:
    """The first size that is not proven harmless, and what is known about that size."""
    nothing = SizeResult(None, 0.0, False, 0, 0)
    impossible = len(classes.model.channels) + 1
    if not classes.can_harm():
        return impossible, nothing
    search = ExhaustiveSearch(classes)
    budget = _DEFAULT_BUDGET if max_faults is None else _LARGEST_BUDGET
    for size in range(1, min(len(classes) + 1, impossible)):
        if max_faults is not None and size > max_faults:
            return size, nothing
        result = search.of_size(size, budget, stop_at_first=stop_at_first)
        if result.witness or (not result.complete and max_faults is None):
            return size, result
        if not result.complete:
            raise InputError(
                f"too many sets of {size} faults to try them all: {len(classes):,} different faults"
                f" need about {result.needed:.0e} steps, and the limit is {_LARGEST_BUDGET:.0e}."
                f" No set of {size - 1} or fewer is harmful.",
                f"Ask for at most {size - 1}.",
                source=classes.model.graph.circuit.source,
            )
        budget = max(budget - result.steps, 0)
    return impossible, nothing


def _bounds(classes: FaultClasses, max_faults: int | None) -> Bounds:
    lower, result = _smallest(classes, max_faults, stop_at_first=False)
    if lower > len(classes.model.channels):
        return Bounds(lower, None, [], harmless=True)
    witness = result.witness or small_harmful_set(classes, lower) or []
    term = None
    if result.complete:
        p = own_gate_noise(classes.model.graph.circuit)[1]
        term = LeadingTerm(result.rate / p**lower, lower, p, result.rate) if p**lower else None
    return Bounds(lower, len(witness) or None, witness, term)


def fault_distance(circuit: Circuit, max_faults: int | None = None) -> Bounds:
    """Bounds on the fault distance of a noisy circuit whose observables are deterministic.

    All sets of up to `max_faults` faults are tried; by default, as many as some seconds allow.
    """
    if not circuit.num_observables:
        raise InputError(
            "there is no observable for faults to flip.",
            f"Add OBSERVABLE_INCLUDE lines, or run {command('annotate')}.",
            source=circuit.source,
        )
    model = model_of(circuit)
    with_gates = _bounds(FaultClasses(model), max_faults)
    if all(term.is_clifford for term in model.graph.terms):
        return replace(with_gates, backbone=with_gates)
    plain = backbone_of(model.graph)
    backbone = replace(_bounds(FaultClasses(plain), max_faults), artificial=bool(plain.gauges))
    return replace(with_gates, backbone=backbone)


def harmful_set(circuit: Circuit, max_faults: int) -> list[Fault] | None:
    """A smallest harmful set of faults, or None if none has at most `max_faults`."""
    return _smallest(FaultClasses(model_of(circuit)), max_faults, stop_at_first=True)[1].witness


def single_fault(circuit: Circuit) -> Fault | None:
    """A fault that is harmful on its own, if there is one. Never loads numba."""
    witness = single_faults(FaultClasses(model_of(circuit)), interpreted=True).witness
    return witness[0] if witness else None
