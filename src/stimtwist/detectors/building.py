"""Reads a circuit as a complex: its basis, its ends, and which histories are logical."""

from collections import defaultdict
from dataclasses import dataclass

from stimtwist.algebra.derivative import parity_of
from stimtwist.algebra.gf2 import Span, combination
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.frame_choice import aligned
from stimtwist.detectors.history_basis import Bits, find_basis
from stimtwist.detectors.lighten import lighten
from stimtwist.detectors.open_ends import is_open_as_written, opened
from stimtwist.detectors.output_code import OutputCode, sort_by_output_code
from stimtwist.detectors.undeclared import unclear_histories
from stimtwist.graph.basis_choice import Importer
from stimtwist.graph.determinism import Verdict, require_deterministic, require_sound_backbone
from stimtwist.graph.graph import Graph
from stimtwist.support.wording import listing, plural
from stimtwist.text.circuit import Circuit


@dataclass(frozen=True)
class Reading:
    """How to read a circuit."""

    basis: str = "auto"
    open: bool = False
    twisted_boundary: bool = False
    output_code: OutputCode | None = None
    as_is: bool = False  # Take broken detectors, and histories of unclear kind as logical.


def read_complex(circuit: Circuit, reading: Reading) -> Complex:
    """The complex of a circuit; `auto` takes, part by part, the basis with more logicals."""
    importer = Importer(circuit)
    verdict, turned = importer.judged_in(reading.basis)
    if reading.as_is:
        require_sound_backbone(verdict)
    else:
        importer.require_css_backbone(verdict.graph)
        require_deterministic(verdict)
    is_open = reading.open or reading.twisted_boundary and not reading.output_code
    undeclared = not any(importer.observable_records.values())
    if reading.basis == "auto" and (is_open or undeclared) and not reading.output_code:
        settled = {part for part, strain in importer.frames.strain.items() if strain}
        turned &= settled
        if undecided := set(importer.frames.part) - settled - {0}:
            counts = [
                _logicals_by_part(importer.judged(parts), reading, is_open)
                for parts in (turned, turned | undecided)
            ]
            turned |= {part for part in undecided if counts[1][part] > counts[0][part]}
        verdict = importer.judged(turned)
    result = _build(verdict, reading, is_open)
    told = result.graph.observables or reading.output_code
    if not reading.as_is and (result.guessed or (verdict.graph.cuts and not told)):
        raise unclear_histories(verdict.graph)
    parts = _parts_of(result) or set(verdict.graph.part_of_bit.values())
    result.basis = "Z" if parts.isdisjoint(turned) else "X" if parts <= turned else "mixed"
    result.notices[:0] = importer.notices
    if verdict.graph.cuts:
        result.notices.append(
            f"No Hadamard frames make line {verdict.graph.cut_lines()} CSS. Logical actions are"
            " relative to the CSS pieces in between, and a search may miss gates."
        )
    return result


def _parts_of(found: Complex) -> set[int]:
    part_of = found.graph.part_of_bit
    return {part_of[bit] for history in found.logicals for bit in history}


def _logicals_by_part(verdict: Verdict, reading: Reading, is_open: bool) -> dict[int, float]:
    """How many logical variables each part has. In a closed circuit, declared ones break ties."""
    found = _build(verdict, reading, is_open)
    counts: dict[int, float] = defaultdict(float)
    for name, history in zip(found.names, found.logicals, strict=True):
        declared = name in found.graph.observables and not is_open
        for part in {found.graph.part_of_bit[bit] for bit in history}:
            counts[part] += 1 + declared / 1024
    return counts


def _build(verdict: Verdict, reading: Reading, is_open: bool) -> Complex:
    closed = graph = verdict.graph
    notices = []
    if not is_open and not reading.output_code and is_open_as_written(closed):
        is_open = True
        notices.append("The data are neither reset nor read, so the circuit is taken as a channel.")
    if is_open:
        graph = opened(closed, inputs=not reading.output_code)
    count, indices = len(closed.detectors), sorted(closed.observables)
    histories = verdict.regions.histories(count + len(indices))
    lost = verdict.clashing | verdict.undecided
    histories = [frozenset() if k in lost else history for k, history in enumerate(histories)]
    observables = {i: bits for i, bits in zip(indices, histories[count:], strict=True) if bits}
    if random := verdict.observables(lost):
        notices.append(
            f"Observable {listing(random)} is random in the backbone, so it is left out."
        )
    basis = find_basis(graph, histories[:count], observables)
    if tied := [index for index in observables if index not in basis.observables]:
        notices.append(
            f"Observable {listing(tied)} follows from detectors and other observables, so it is no"
            " logical variable of its own."
        )
    local, logical, guessed = basis.local, basis.logical, False
    if reading.output_code:
        derived = local + logical + basis.unclear
        local, logical = sort_by_output_code(graph, derived, reading.output_code)
    elif basis.unclear and closed.observables and (not is_open or graph.cuts):
        local = local + basis.unclear
        notices.append(
            "The circuit does not show whether its undeclared X-type operators"
            f" ({len(basis.unclear)}) are logical, so gates must leave them alone. Add"
            " OBSERVABLE_INCLUDE lines for those that are."
        )
    elif basis.unclear:
        logical, guessed = logical + basis.unclear, True
    names = list(basis.observables)
    if is_open and not names and (named := _dual_to_observables(closed, graph, logical)):
        names, logical = named
    elif logical:
        fresh = range(max(indices, default=-1) + 1, max(indices, default=-1) + 1 + len(logical))
        names += fresh
        if not reading.output_code and not guessed:
            notices.append(
                f"Logical variable {listing(fresh)}: no OBSERVABLE_INCLUDE declares it, but it runs"
                " from end to end of the circuit."
            )
    if basis.long_lived:
        notices.append(
            f"{plural(basis.long_lived, 'undeclared X-type operator')} with an unusually long life"
            " taken as local. Add OBSERVABLE_INCLUDE lines for any that are logical."
        )
    checks = basis.declared + local
    logicals = list(basis.observables.values()) + logical
    # Only many overlapping logicals cost time. Where gates may move checks, their form matters.
    if len(logicals) > 3 and not graph.terms and not reading.twisted_boundary:
        logicals = lighten(graph, logicals, checks, mutual=False)
    found = Complex(verdict, graph, checks, len(basis.declared), logicals, names, basis.outcomes)
    found.guessed, found.notices = guessed, notices
    if reading.twisted_boundary:
        _free_the_boundary(found)
    every = found.checks + found.boundary + logicals
    found.outcomes = aligned(graph, found.parities, found.first_logical, every, found.outcomes)
    return found


def _dual_to_observables(
    closed: Graph, graph: Graph, logicals: list[Bits]
) -> tuple[list[int], list[Bits]] | None:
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


def _free_the_boundary(found: Complex) -> None:
    """Keeps as checks only the combinations that stay clear of the open ends."""
    graph = found.graph
    parities = graph.parities(found.checks)
    ends = [0] * len(found.checks)
    for position, bit in enumerate([*graph.inputs, *graph.outputs]):
        for history in parities[bit]:
            ends[history] |= 1 << position
    span, inner = Span(), []
    for number, pattern in enumerate(ends):
        if (relation := span.add(pattern, 1 << number)) is None:
            found.boundary.append(found.checks[number])
        else:
            inner.append(combination(found.checks, relation))
    found.checks, found.declared_count = inner, 0
