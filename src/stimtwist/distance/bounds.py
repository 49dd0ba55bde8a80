"""The fewest faults that can flip an observable while every detector stays silent."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from stimtwist.distance.exhaustive import Exhaustive, Sweep, single_faults
from stimtwist.distance.fault_classes import Kinds
from stimtwist.distance.heuristic import small_harmful_set
from stimtwist.faults.channels import Fault, with_only_faults
from stimtwist.faults.model import backbone_of, model_of
from stimtwist.support.errors import InputError
from stimtwist.text.circuit import Circuit
from stimtwist.text.noise import own_gate_noise

__all__ = [
    "Bounds",
    "Fault",
    "LeadingTerm",
    "fault_distance",
    "harmful_set",
    "single_fault",
    "with_only_faults",
]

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
        harmless: Proven: no faults of this noise do harm. `lower` then exceeds the channels.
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


def _check_max_faults(max_faults: int) -> None:
    if not isinstance(max_faults, int) or max_faults < 0:
        raise InputError(f"The number of faults must be a whole number, 0 or more: {max_faults!r}.")


def _smallest(kinds: Kinds, max_faults: int | None, *, stop_at_first: bool) -> tuple[int, Sweep]:
    """The first size that is not proven harmless, and what is known about that size."""
    nothing = Sweep(None, 0.0, False, 0, 0)
    impossible = len(kinds.model.channels) + 1
    if not kinds.can_harm():
        return impossible, nothing
    search = Exhaustive(kinds)
    budget = _DEFAULT_BUDGET if max_faults is None else _LARGEST_BUDGET
    for size in range(1, min(len(kinds) + 1, impossible)):
        if max_faults is not None and size > max_faults:
            return size, nothing
        sweep = search.sweep(size, budget, stop_at_first=stop_at_first)
        if sweep.witness or (not sweep.complete and max_faults is None):
            return size, sweep
        if not sweep.complete:
            raise InputError(
                f"{kinds.model.graph.circuit.source}: too many sets of {size} faults to try them"
                f" all: {len(kinds):,} different faults need about {sweep.needed:.0e} steps, and"
                f" the limit is {_LARGEST_BUDGET:.0e}. No set of {size - 1} or fewer is harmful;"
                f" ask for at most {size - 1}."
            )
        budget = max(budget - sweep.steps, 0)
    return impossible, nothing


def _bounds(kinds: Kinds, max_faults: int | None) -> Bounds:
    lower, sweep = _smallest(kinds, max_faults, stop_at_first=False)
    if lower > len(kinds.model.channels):
        return Bounds(lower, None, [], harmless=True)
    witness = sweep.witness or small_harmful_set(kinds, lower) or []
    term = None
    if sweep.complete:
        p = own_gate_noise(kinds.model.graph.circuit)[1]
        term = LeadingTerm(sweep.rate / p**lower, lower, p, sweep.rate) if p**lower else None
    return Bounds(lower, len(witness) or None, witness, term)


def fault_distance(circuit: Circuit, max_faults: int | None = None) -> Bounds:
    """Bounds on the fault distance of a noisy circuit whose observables are deterministic.

    All sets of up to `max_faults` faults are tried; by default, as many as some seconds allow.
    """
    if max_faults is not None:
        _check_max_faults(max_faults)
    if not circuit.num_observables:
        raise InputError(
            f"{circuit.source}: there is no observable for faults to flip. Add OBSERVABLE_INCLUDE"
            " lines, or run `stimtwist annotate`."
        )
    model = model_of(circuit)
    true = _bounds(Kinds(model), max_faults)
    if all(term.is_clifford for term in model.graph.terms):
        return replace(true, backbone=true)
    plain = backbone_of(model.graph)
    backbone = replace(_bounds(Kinds(plain), max_faults), artificial=bool(plain.gauges))
    return replace(true, backbone=backbone)


def harmful_set(circuit: Circuit, max_faults: int) -> list[Fault] | None:
    """A smallest harmful set of faults, or None if none has at most `max_faults`."""
    _check_max_faults(max_faults)
    return _smallest(Kinds(model_of(circuit)), max_faults, stop_at_first=True)[1].witness


def single_fault(circuit: Circuit) -> Fault | None:
    """A fault that is harmful on its own, if there is one. Never loads numba."""
    witness = single_faults(Kinds(model_of(circuit)), interpreted=True).witness
    return witness[0] if witness else None
