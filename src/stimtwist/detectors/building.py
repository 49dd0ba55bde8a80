"""Reads a circuit as a complex: its basis, its ends, and which histories are logical."""

import dataclasses
from collections import defaultdict
from dataclasses import dataclass

from stimtwist.algebra.derivative import parity_of
from stimtwist.algebra.gf2 import Span, combination
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.frame_choice import aligned
from stimtwist.detectors.history_basis import FreeBits, find_basis
from stimtwist.detectors.lighten import lighten
from stimtwist.detectors.open_ends import is_open_as_written, opened
from stimtwist.detectors.output_code import OutputCode, sort_by_output_code
from stimtwist.detectors.undeclared import unclear_histories
from stimtwist.graph.basis_choice import Lowerer
from stimtwist.graph.determinism import Verdict, require_deterministic, require_sound_backbone
from stimtwist.graph.graph import Graph
from stimtwist.support.errors import Notice
from stimtwist.support.wording import listing, plural
from stimtwist.text.circuit import Circuit


@dataclass(frozen=True)
class ComplexOptions:
    """How to read a circuit."""

    basis: str = "auto"
    open: bool = False
    twisted_boundary: bool = False
    output_code: OutputCode | None = None
    as_is: bool = False  # Take broken detectors, and histories of unclear kind as logical.
    chosen_qubits: frozenset[int] | None = None  # where gates may go; the others may be references


def build_complex(circuit: Circuit, complex_options: ComplexOptions) -> Complex:
    """The complex of a circuit; `auto` takes, part by part, the basis with more logicals."""
    lowerer = Lowerer(circuit)
    verdict, turned = lowerer.judged_in(complex_options.basis)
    if complex_options.as_is:
        require_sound_backbone(verdict)
    else:
        lowerer.require_css_backbone(verdict.graph)
        require_deterministic(verdict)
    is_open = (
        complex_options.open or complex_options.twisted_boundary and not complex_options.output_code
    )
    undeclared = not any(lowerer.observable_records.values())
    if (
        complex_options.basis == "auto"
        and (is_open or undeclared)
        and not complex_options.output_code
    ):
        settled = {part for part, preference in lowerer.frames.x_preference.items() if preference}
        turned &= settled
        if undecided := set(lowerer.frames.part) - settled - {0}:
            counts = [
                _logicals_by_part(lowerer.judged(parts), complex_options, is_open)
                for parts in (turned, turned | undecided)
            ]
            turned |= {part for part in undecided if counts[1][part] > counts[0][part]}
        verdict = lowerer.judged(turned)
    result = _build(verdict, complex_options, is_open)
    told = result.graph.observables or complex_options.output_code
    if not complex_options.as_is and (result.guessed or (verdict.graph.cuts and not told)):
        raise unclear_histories(verdict.graph)
    parts = _parts_of(result) or set(verdict.graph.part_of_bit.values())
    basis = "Z" if parts.isdisjoint(turned) else "X" if parts <= turned else "mixed"
    notices = [*lowerer.notices, *result.notices]
    if verdict.graph.cuts:
        notices.append(
            Notice(
                f"No Hadamard frames make line {verdict.graph.cut_lines()} CSS. Logical actions are"
                " relative to the CSS pieces in between, and a search may miss gates."
            )
        )
    return dataclasses.replace(result, basis=basis, notices=notices)


def _parts_of(complex_: Complex) -> set[int]:
    part_of = complex_.graph.part_of_bit
    return {part_of[bit] for history in complex_.logicals for bit in history}


def _logicals_by_part(
    verdict: Verdict, complex_options: ComplexOptions, is_open: bool
) -> dict[int, float]:
    """How many logical variables each part has. In a closed circuit, declared ones break ties."""
    complex_ = _build(verdict, complex_options, is_open)
    counts: dict[int, float] = defaultdict(float)
    for name, history in zip(complex_.names, complex_.logicals, strict=True):
        declared = name in complex_.graph.observables and not is_open
        for part in {complex_.graph.part_of_bit[bit] for bit in history}:
            counts[part] += 1 + declared / 1024
    return counts


def _build(verdict: Verdict, complex_options: ComplexOptions, is_open: bool) -> Complex:
    closed = graph = verdict.graph
    notices = []
    if not is_open and not complex_options.output_code and is_open_as_written(closed):
        is_open = True
        notices.append(
            Notice("The data are neither reset nor read, so the circuit is taken as a channel.")
        )
    if is_open:
        graph = opened(closed, inputs=not complex_options.output_code)
    count, indices = len(closed.detectors), sorted(closed.observables)
    histories = verdict.regions.histories(count + len(indices))
    lost = verdict.clashing | verdict.undecided
    histories = [frozenset() if k in lost else history for k, history in enumerate(histories)]
    observables = {i: bits for i, bits in zip(indices, histories[count:], strict=True) if bits}
    if random := verdict.observables(lost):
        notices.append(
            Notice(f"Observable {listing(random)} is random in the backbone, so it is left out.")
        )
    basis = find_basis(graph, histories[:count], observables)
    if tied := [index for index in observables if index not in basis.observables]:
        notices.append(
            Notice(
                f"Observable {listing(tied)} follows from detectors and other observables, so it"
                " is no logical variable of its own."
            )
        )
    local, logical, guessed = basis.local, basis.logical, False
    if complex_options.output_code:
        derived = local + logical + basis.unclear
        local, logical = sort_by_output_code(graph, derived, complex_options.output_code)
    elif basis.unclear and closed.observables and (not is_open or graph.cuts):
        local = local + basis.unclear
        notices.append(
            Notice(
                "The circuit does not show whether its undeclared X-type operators"
                f" ({len(basis.unclear)}) are logical, so gates must leave them alone.",
                "Add OBSERVABLE_INCLUDE lines for those that are.",
            )
        )
    elif basis.unclear:
        logical, guessed = logical + basis.unclear, True
    names = list(basis.observables)
    if is_open and not names and (named := _dual_to_observables(closed, graph, logical)):
        names, logical = named
    elif logical:
        fresh = range(max(indices, default=-1) + 1, max(indices, default=-1) + 1 + len(logical))
        names += fresh
        if not complex_options.output_code and not guessed:
            notices.append(
                Notice(
                    f"Logical variable {listing(fresh)}: no OBSERVABLE_INCLUDE declares it, but it"
                    " runs from end to end of the circuit."
                )
            )
    if basis.long_lived:
        notices.append(
            Notice(
                f"{plural(basis.long_lived, 'undeclared X-type operator')} with an unusually long"
                " life taken as local.",
                "Add OBSERVABLE_INCLUDE lines for any that are logical.",
            )
        )
    checks = basis.declared + local
    logicals = list(basis.observables.values()) + logical
    # Only many overlapping logicals cost time. Where gates may move checks, their form matters.
    if len(logicals) > 3 and not graph.terms and not complex_options.twisted_boundary:
        logicals = lighten(graph, logicals, checks, mutual=False)
    declared_count, boundary = len(basis.declared), list[FreeBits]()
    if complex_options.twisted_boundary:
        (checks, boundary), declared_count = _split_at_open_ends(graph, checks), 0
    every = checks + boundary + logicals
    parities = graph.parities(every)
    outcomes = aligned(graph, parities, len(checks) + len(boundary), every, basis.outcomes)
    return Complex(
        verdict,
        graph,
        checks,
        declared_count,
        logicals,
        names,
        outcomes,
        boundary,
        parities,
        guessed,
        notices,
    )


def _dual_to_observables(
    closed: Graph, graph: Graph, logicals: list[FreeBits]
) -> tuple[list[int], list[FreeBits]] | None:
    """In an opened memory of the other basis, y_k is the value that observable k would read."""
    indices = sorted(closed.observables)
    if not logicals or len(indices) != len(logicals):
        return None
    parities = closed.parities(logicals)
    flipped = [0] * len(logicals)
    for position, index in enumerate(indices):
        read = [closed.records[record].bit for record in closed.observables[index]]
        for history in parity_of([frozenset(), *(parities[bit] for bit in read if bit >= 0)]):
            flipped[history] |= 1 << position
    span = Span()
    if any(span.add(vector, 1 << k) is not None for k, vector in enumerate(flipped)):
        return None
    return indices, [combination(logicals, span.reduce(1 << k)[1]) for k in range(len(indices))]


def _split_at_open_ends(
    graph: Graph, checks: list[FreeBits]
) -> tuple[list[FreeBits], list[FreeBits]]:
    """The combinations of checks that stay clear of the open ends, and the other checks."""
    parities = graph.parities(checks)
    ends = [0] * len(checks)
    for position, bit in enumerate([*graph.inputs, *graph.outputs]):
        for history in parities[bit]:
            ends[history] |= 1 << position
    span, inner, boundary = Span(), [], []
    for number, pattern in enumerate(ends):
        if (relation := span.add(pattern, 1 << number)) is None:
            boundary.append(checks[number])
        else:
            inner.append(combination(checks, relation))
    return inner, boundary
