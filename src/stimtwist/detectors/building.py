"""Reads a circuit as a complex: its basis, its ends, and which histories are logical."""

import dataclasses
from collections import defaultdict
from dataclasses import dataclass

from stimtwist.algebra.derivative import parity_of
from stimtwist.algebra.gf2 import Span, combination
from stimtwist.detectors.action_frames import in_frames_of_action
from stimtwist.detectors.complex import Complex
from stimtwist.detectors.frame_choice import (
    Variables,
    bits_of_z_observables,
    default_frames,
    stated_frames,
)
from stimtwist.detectors.history_basis import Basis, FreeBits, find_basis
from stimtwist.detectors.lighten import lighten
from stimtwist.detectors.open_ends import open_as_written, opened, require_channel
from stimtwist.detectors.output_code import OutputCode, sort_by_output_code
from stimtwist.detectors.size_limits import require_moderate_size
from stimtwist.detectors.twisted_ends import split_at_open_ends
from stimtwist.detectors.undeclared import unclear_histories
from stimtwist.graph.basis_choice import Lowerer
from stimtwist.graph.determinism import Verdict, require_deterministic, require_sound_backbone
from stimtwist.graph.graph import Graph
from stimtwist.graph.wires import Wires
from stimtwist.support.errors import Notice
from stimtwist.support.wording import listing, option, plural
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
    require_moderate_size(circuit)
    opens = complex_options.open or complex_options.twisted_boundary
    lowerer = Lowerer(circuit, as_written=complex_options.as_is and not opens)
    is_channel = opens and not complex_options.output_code
    verdict, turned = lowerer.judged_in(complex_options.basis, as_channel=is_channel)
    if complex_options.as_is:
        require_sound_backbone(verdict)
    else:
        lowerer.require_css_backbone(verdict.graph)
        require_deterministic(verdict)
    is_open = (
        complex_options.open or complex_options.twisted_boundary and not complex_options.output_code
    )
    if complex_options.basis == "auto" and not complex_options.output_code:
        # A channel has as many logical variables in one basis as in the other.
        free = set(lowerer.frames.part) - {p for p, n in lowerer.frames.x_preference.items() if n}
        if verdict.graph.postselected:  # Marked outcomes are Z-type, which settles the basis.
            free = set()
        turned = turned - free if is_open else _with_more_logicals(lowerer, turned, free)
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


def _with_more_logicals(lowerer: Lowerer, turned: set[int], free: set[int]) -> set[int]:
    """The parts to turn. Observables whose records are all of one type have settled their own."""
    readouts = lowerer.frames.readouts
    kinds = [{readouts[r] for r in of} - {None} for of in lowerer.observable_records.values()]
    if any(kinds):
        free = free & {k[0] for of in kinds for k in of if k and (k[0], 1 - k[1]) in of}
    if not (free := (free - {0}) & {readout[0] for readout in readouts if readout}):
        return turned
    plain, other = (_logicals_by_part(lowerer.judged(t)) for t in (turned - free, turned | free))
    return turned - free | {part for part in free if other[part] > plain[part]}


def _logicals_by_part(verdict: Verdict) -> dict[int, list[int]]:
    """How many logical variables each part has: declared ones, other ones, and possible ones."""
    graph = open_as_written(verdict.graph) or verdict.graph
    basis, _ = _basis(verdict, Wires(graph))
    kinds = (basis.observables.values(), basis.logical, [] if graph.observables else basis.unclear)
    counts: dict[int, list[int]] = defaultdict(lambda: [0, 0, 0])
    for position, histories in enumerate(kinds):
        for history in histories:
            for part in {graph.part_of_bit[bit] for bit in history}:
                counts[part][position] += 1
    return counts


def _basis(verdict: Verdict, wires: Wires) -> tuple[Basis, list[Notice]]:
    """The basis on the wires of the judged graph, or of its opened form."""
    count, indices = len(verdict.graph.detectors), sorted(verdict.graph.observables)
    lost, idle, notices = verdict.clashing | verdict.undecided, wires.graph.idle, []
    histories = verdict.regions.histories(count + len(indices))
    histories = [frozenset() if k in lost else of for k, of in enumerate(histories)]
    if idle is not verdict.graph.idle:
        histories = [history - idle for history in histories]
    observables = {i: bits for i, bits in zip(indices, histories[count:], strict=True) if bits}
    basis = find_basis(wires, histories[:count], observables)
    if random := verdict.observables(verdict.clashing):
        notices.append(
            Notice(f"Observable {listing(random)} is random in the backbone, so it is left out.")
        )
    if tied := [index for index in observables if index not in basis.observables]:
        notices.append(
            Notice(
                f"The X-type part of observable {listing(tied)} follows from detectors and other"
                " observables, so it is no logical variable of its own."
            )
        )
    return basis, notices


def _build(verdict: Verdict, complex_options: ComplexOptions, is_open: bool) -> Complex:
    closed, code = verdict.graph, complex_options.output_code
    channel = None if code else open_as_written(closed)
    graph, most = opened(closed, not code) if is_open and not channel else (channel or closed, 0)
    wires = Wires(graph)
    basis, notices = _basis(verdict, wires)
    if channel and not is_open:
        unknown = listing(sorted(channel.inputs.values()))
        notices.append(
            Notice(f"Nothing resets qubit {unknown}, so the circuit is taken as a channel.")
        )
    if code:
        derived = basis.local + basis.logical + basis.unclear + basis.unread
        (local, logical), guessed = sort_by_output_code(graph, derived, code), False
    else:
        # A circuit that is taken as it is, with its own detectors, is not asked for more.
        is_annotated = complex_options.as_is and bool(closed.detectors)
        local, logical, guessed = _settled(basis, closed, is_annotated, notices)
    names, first_free = list(basis.observables), max(closed.observables, default=-1) + 1
    if is_open and not names and (named := _dual_to_observables(closed, graph, logical)):
        names, logical = named
    elif logical:
        names += (fresh := range(first_free, first_free + len(logical)))
        if not (code or guessed or graph.inputs):
            notices.append(
                Notice(
                    f"Logical variable {listing(fresh)}: no OBSERVABLE_INCLUDE declares it, but it"
                    " lives much longer than the checks."
                )
            )
    checks = basis.declared + local
    logicals = list(basis.observables.values()) + logical
    # Only many overlapping logicals cost time. Where gates may move checks, their form matters.
    if len(logicals) > 3 and not graph.terms and not complex_options.twisted_boundary:
        logicals = lighten(graph, logicals, checks, mutual=False)
    declared_count, boundary = len(basis.declared), list[FreeBits]()
    if complex_options.twisted_boundary:
        (checks, boundary), declared_count = split_at_open_ends(graph, checks, logicals), 0
    every = checks + boundary + logicals
    variables = Variables(graph, every, len(every) - len(logicals), graph.parities(every))
    if graph is not closed and not (channel or code):
        require_channel(graph, variables.parities, len(logicals), most)
    draft = Complex(
        verdict,
        graph,
        checks,
        declared_count,
        logicals,
        names,
        default_frames(variables, basis.outcomes, wires),
        boundary,
        list(variables.parities),
        guessed,
        set(),
        notices,
    )
    if not all(term.is_clifford for term in graph.terms):
        draft = in_frames_of_action(draft)
    references = bits_of_z_observables(verdict, variables, names, complex_options.chosen_qubits)
    outcomes, stated = stated_frames(variables, draft.outcomes, references)
    overruled = outcomes != draft.outcomes
    return dataclasses.replace(draft, outcomes=outcomes, stated=stated, overruled=overruled)


def _settled(
    basis: Basis, closed: Graph, is_annotated: bool, notices: list[Notice]
) -> tuple[list[FreeBits], list[FreeBits], bool]:
    """The undeclared local and logical histories, and whether that split is only a guess."""
    if not closed.observables and (basis.unclear or basis.unread and not basis.logical):
        return basis.local, basis.logical + basis.unclear + basis.unread, True
    if basis.unclear and not is_annotated:
        notices.append(
            Notice(
                "The circuit does not show whether it has more logical qubits than observables,"
                " so gates must leave all other operators alone.",
                "Add its DETECTOR lines, and an OBSERVABLE_INCLUDE for each logical qubit.",
            )
        )
    elif not (basis.is_forced or is_annotated):
        notices.append(
            Notice(
                "An observable is a product of operators that look like checks. The last of them"
                " is taken as logical.",
                "If a check has no DETECTOR line, add one to settle that.",
            )
        )
    if basis.unread:
        notices.append(
            Notice(
                f"Nothing reads {plural(len(basis.unread), 'long-lived operator')}, so gates must"
                " leave that alone.",
                f"If it is a logical qubit, measure it or use {option('open', True)}.",
            )
        )
    return basis.local + basis.unclear + basis.unread, basis.logical, False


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
