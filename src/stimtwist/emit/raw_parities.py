"""Makes deterministic parities of records 0, for simulators that report them with no reference."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction

from stimtwist.emit.insert import line
from stimtwist.graph.determinism import Verdict
from stimtwist.text.circuit import Circuit
from stimtwist.text.places import START
from stimtwist.text.rewrite import Rewrite


def extend_parity(rewrite: Rewrite, verdict: Verdict, parity: int, records: list[int]) -> None:
    """XORs records into a detector or observable, numbered as in the verdict."""
    if verdict.detectors({parity}):
        rewrite.extend_detector(parity, records)
    else:
        rewrite.extend_observable(verdict.observables({parity})[0], records)


def record_of_one(rewrite: Rewrite) -> int:
    """A new record that is always 1."""
    record = rewrite.new_record()
    rewrite.insert(START, line("MPAD", 1), [record])
    return record


def _odd_parities(verdict: Verdict) -> set[int]:
    """A parity's sign is the phase that its history adds to any other, such as the empty one."""
    graph, holding = verdict.graph, verdict.regions.x_part
    value = graph.propagate({}, 0, one=1)
    phases: dict[int, Fraction] = defaultdict(Fraction)
    for term in graph.all_terms():
        before = all(value[bit] for bit in term.bits)
        for parity in frozenset[int]().union(*(holding[bit] for bit in term.bits)):
            after = all(value[bit] ^ (parity in holding[bit]) for bit in term.bits)
            phases[parity] += term.turns * (after - before)
    for parity, numbers in enumerate(graph.declared()):
        records = (graph.records[number] for number in numbers)
        ones = sum(record.inverted + (record.bit >= 0 and value[record.bit]) for record in records)
        phases[parity] += Fraction(ones, 2)
    return {parity for parity, phase in phases.items() if phase % 1}


def with_even_parities(verdict: Verdict, parities: Iterable[int]) -> Circuit:
    """The judged circuit, in which those of these parities that are deterministic are 0."""
    graph = verdict.graph
    odd = _odd_parities(verdict).intersection(parities) - verdict.random - verdict.undecided
    if not odd or graph.postselected:
        return graph.circuit
    rewrite = Rewrite(graph.circuit)
    one = record_of_one(rewrite)
    for parity in sorted(odd):
        extend_parity(rewrite, verdict, parity, [one])
    return rewrite.finish()
