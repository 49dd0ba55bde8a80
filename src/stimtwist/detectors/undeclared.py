"""Sorts what a circuit does not declare into local and logical operators, around what it does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from stimtwist.algebra.gf2 import Span, combination
from stimtwist.detectors.lifetimes import Kind, Life, Trace
from stimtwist.detectors.sparse_span import SparseSpan
from stimtwist.graph.graph import Graph
from stimtwist.graph.wires import Wires
from stimtwist.support.errors import InputError
from stimtwist.support.wording import option

Vector = frozenset[int]  # an operator, by its free bits or by its records


@dataclass
class Undeclared:
    """A basis of the undeclared operators. It is independent of the declared ones.

    Attributes:
        unclear: Those that the circuit does not show to be local or logical.
        is_forced: False if an observable is a product of several that are not clearly logical.
            Then other choices of the local ones are possible.
    """

    local: list[Vector] = field(default_factory=list)
    logical: list[Vector] = field(default_factory=list)
    unclear: list[Vector] = field(default_factory=list)
    is_forced: bool = True


def sort_undeclared(
    candidates: Sequence[Vector],
    kinds: Mapping[Life, Kind],
    detectors: Sequence[Vector],
    observables: Sequence[Trace],
    wires: Wires,
) -> Undeclared:
    """Each kind spans what `kinds` says, with the candidates kept whole as far as possible."""
    result, classes = Undeclared(), SparseSpan()
    for vector in detectors:
        classes.add(vector)
    for number, observable in enumerate(observables):
        classes.add(observable.vector, 1 << number)
    given = classes.copy()
    count, logical, is_declared = len(observables), 0, bool(wires.graph.observables)
    for life, kind in _in_order(kinds, observables, wires):
        label = 0 if kind is Kind.LOCAL else 1 << count
        # Declared observables decide, unless an operator plainly is one more logical qubit.
        is_plain = life.start <= 1 and life.remaining <= 1 and not wires.graph.cuts
        if (relation := classes.relation(life.vector, label)) is None:
            logical |= label if kind is Kind.LOGICAL and (is_plain or not is_declared) else 0
            count += bool(label)
        elif relation & (1 << len(observables)) - 1 and kind is not Kind.LOGICAL:
            result.is_forced &= not given.reduce(life.vector)[0]
    # A candidate's label now says which observables, unclear and logical operators it holds.
    declared, vectors = (1 << len(observables)) - 1, [each.vector for each in observables]
    labels, known = Span(), SparseSpan()
    for vector in detectors:
        known.add(vector)

    def rank(label: int) -> int:
        return 3 if label & declared else 2 if label & logical else 1 if label else 0

    labelled = [(classes.reduce(vector)[1], vector) for vector in candidates]
    for label, vector in sorted(labelled, key=lambda pair: rank(pair[0])):
        vector, label = vector ^ combination(vectors, label & declared), label & ~declared
        rest, members = labels.reduce(label)
        if not rest or label & logical and not rest & logical:
            vector, label = vector ^ combination(vectors, members), rest
        if label:
            labels.add(label, 1 << len(vectors))
            vectors.append(vector)
            (result.logical if rest & logical else result.unclear).append(vector)
        elif known.add(vector):
            result.local.append(vector)
    return result


def _in_order(
    kinds: Mapping[Life, Kind], observables: Sequence[Trace], wires: Wires
) -> list[tuple[Life, Kind]]:
    """An observable takes the place of the last operator in this order that it is a product of.

    Where a circuit measures its observable several times, that is the last stretch of it, and the
    earlier stretches are detectors.
    """
    read = {wire for observable in observables for wire in observable.ends}

    def settled(life: Life, kind: Kind) -> Kind:
        is_stretch = bool(observables) and life.last not in read and life.remaining > 1
        return Kind.UNCLEAR if kind is Kind.LOGICAL and is_stretch else kind

    def key(pair: tuple[Life, Kind]) -> tuple[int, ...]:
        life, line = pair[0], wires.last_line
        return pair[1] is Kind.LOGICAL, life.end, line(life.last), life.length, line(life.first)

    return sorted(((life, settled(life, kind)) for life, kind in kinds.items()), key=key)


def unclear_histories(graph: Graph) -> InputError:
    """The refusal of a circuit that does not show which of its histories are logical."""
    cause = "it is too short to tell them apart by how long they live, or too irregular"
    if graph.cuts:
        cause = f"they change type at line {graph.cut_lines()}, which no Hadamard frames make CSS"
    return InputError(
        f"cannot tell the circuit's logical operators from its stabilizers: {cause}.",
        "Add DETECTOR and OBSERVABLE_INCLUDE lines; or, if it prepares a state, name the output"
        f" code with {option('output_code', 'CODE.json')}.",
        source=graph.circuit.source,
    )
