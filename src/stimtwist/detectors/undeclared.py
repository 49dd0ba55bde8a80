"""Tells local histories from logical ones, where the circuit does not declare them."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from statistics import median

from stimtwist.detectors.trellis import History, Outcome
from stimtwist.graph.graph import Graph
from stimtwist.graph.steps import ReadZ, Zero
from stimtwist.graph.wires import Piece, Wires
from stimtwist.support.errors import InputError
from stimtwist.support.wording import option


@dataclass
class ClassifiedHistories:
    """Histories by kind. The unclear ones run from end to end of too short a circuit."""

    local: list[History] = field(default_factory=list)
    logical: list[History] = field(default_factory=list)
    unclear: list[History] = field(default_factory=list)
    long_lived: list[History] = field(default_factory=list)  # the local ones that last oddly long


def sort_histories(
    graph: Graph, wires: Wires, histories: list[History], outcomes: list[Outcome]
) -> ClassifiedHistories:
    """Logical histories run from end to end of their piece of the graph; local ones do not."""
    by_piece = defaultdict(list)
    for history in histories:
        by_piece[id(wires.piece_of[history.seed])].append(history)
    repeated = _pieces_with_repeated_z_checks(graph, wires, outcomes)
    checked = set[int]().union(*(outcome.free_bits for outcome in outcomes))
    in_use = wires.entangled | {wires.wire_of[bit] for term in graph.terms for bit in term.bits}
    read_out = _pieces_read_out(wires)
    result = ClassifiedHistories()
    for key, members in by_piece.items():
        piece = wires.piece_of[members[0].seed]
        spanning = [history for history in members if _spans(history, piece, wires)]
        alone = piece.first_epoch >= 0 and members[0].seed not in in_use
        if alone and (wires.links or not piece.layers):
            spanning = []  # a qubit that takes no part in the code, or a padding record
        if key in read_out:  # What is left on an unread flag is then no logical qubit.
            spanning = [history for history in spanning if history.end_layer == piece.last_layer]
        on_data = [
            history
            for history in spanning
            if wires.runs_through(history.seed) and history.end_birth == piece.first_epoch
        ]
        # In a short circuit, a check's two ancillas can stand at the two ends.
        layers = len(piece.layers)
        candidates = spanning if layers > 3 or (layers == 3 and not on_data) else on_data
        if on_data and layers > 3 and not wires.trade_places:
            # What only the last layer's ancillas read is a check, even if it is the first such.
            last_epoch = sorted(piece.layers)[-2]
            candidates = [history for history in candidates if history.end_birth < last_epoch]
        if not candidates and piece.first_epoch >= 0:
            # Prepared on the data and first measured in the last layer: a check, or a readout?
            doubtful = [history for history in spanning if wires.runs_through(history.seed)]
            result.unclear += doubtful
            members = [history for history in members if history not in doubtful]
        local = [history for history in members if history not in candidates]
        if piece.first_epoch < 0:
            seen = checked.union(*(history.free_bits for history in local))
            unchecked = any(history.free_bits.isdisjoint(seen) for history in candidates)
            clear = layers != 1 or not unchecked
        else:
            repeats = key in repeated or any(
                min(piece.layers, default=0) < history.end_layer <= piece.last_layer
                and not wires.runs_through(history.seed)
                and history.end_birth > piece.first_epoch
                for history in local
            )
            clear = repeats and (layers > 3 or not _starts_in_both_bases(graph, wires, piece))
        result.local += local
        (result.logical if clear else result.unclear).extend(candidates)
        spans = [history.end_layer - wires.birth[history.seed] for history in local]
        usual = median(spans) if spans else 0
        result.long_lived += [
            h for h, span in zip(local, spans, strict=True) if span > 3 * usual + 2
        ]
    return result


def _spans(history: History, piece: Piece, wires: Wires) -> bool:
    return wires.birth[history.seed] == piece.first_epoch and history.end_layer >= piece.last_layer


def _pieces_read_out(wires: Wires) -> set[int]:
    """The pieces in which most data qubits are measured in the end."""
    votes: Counter[int] = Counter()
    for wire in filter(wires.runs_through, wires.entangled):
        votes[id(wires.piece_of[wire])] += 1 if wires.is_measured(wire) else -1
    return {piece for piece, vote in votes.items() if vote > 0 and len(wires.graph.layers) > 1}


def _pieces_with_repeated_z_checks(graph: Graph, wires: Wires, outcomes: list[Outcome]) -> set[int]:
    random = {outcome.record for outcome in outcomes}
    pieces = set()
    for wire in wires.ending:
        if isinstance(read := wires.readout(wire), ReadZ) and read.record not in random:
            piece = wires.piece_of[wire]
            if wires.birth[wire] > piece.first_epoch and wires.death[wire] > min(piece.layers):
                pieces.add(id(piece))
    return pieces


def _starts_in_both_bases(graph: Graph, wires: Wires, piece: Piece) -> bool:
    """Whether unread data start partly in |0>, as they do in an encoder."""
    return any(
        wires.piece_of[bit] is piece and wires.runs_through(bit) and not wires.is_measured(bit)
        for bit in (step.bit for step in graph.steps if isinstance(step, Zero))
    )


def unclear_histories(graph: Graph) -> InputError:
    """The refusal of a circuit that does not show which of its histories are logical."""
    cause = "it is too short to tell them apart by the checks that it repeats"
    if graph.cuts:
        cause = f"they change type at line {graph.cut_lines()}, which no Hadamard frames make CSS"
    return InputError(
        f"cannot tell the circuit's logical operators from its stabilizers: {cause}.",
        "Add DETECTOR and OBSERVABLE_INCLUDE lines; or, if it prepares a state, name the output"
        f" code with {option('output_code', 'CODE.json')}.",
        source=graph.circuit.source,
    )
