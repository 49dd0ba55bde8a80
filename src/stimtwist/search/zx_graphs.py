"""A phase-free pyzx graph as bits and sums, and its histories sorted into checks and logicals."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from pyzx import EdgeType, VertexType

from stimtwist.algebra.gf2 import Span, bits, mask_of, nullspace
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, option

# Keys under which `to_pyzx` notes on a Z spider which histories flip it, and that it takes no gate.
CHECKS, LOGICALS, NO_GATE = "checks", "logicals", "no_gate"


class Histories(NamedTuple):
    """Masks over the bits of a `BitGraph`; the logical ones by the names of their variables."""

    checks: list[int]
    logicals: dict[int, int]


class BitGraph:
    """The bits of a diagram in order of time: its inputs, the others by row, its outputs.

    Attributes:
        bit_of: The bit of each boundary and each GHZ spider. An edge between sums has one too.
        spiders: The GHZ spiders: those that are Z once the Hadamard edges are removed.
        recoloured: The spiders that change colour for that.
    """

    def __init__(self, diagram: Any) -> None:
        self.diagram = diagram
        edges = _checked_edges(diagram)
        inner = [v for v in diagram.vertices() if diagram.type(v) != VertexType.BOUNDARY]
        self.recoloured = _recolouring(inner, edges)
        self.spiders = [
            v for v in inner if (diagram.type(v) == VertexType.Z) != (v in self.recoloured)
        ]
        sums = set(inner).difference(self.spiders)
        timed: list[tuple[float, int, object]] = [(diagram.row(v), 0, v) for v in self.spiders]
        equations: list[list[object]] = []
        legs: dict[int, list[object]] = defaultdict(list)
        for number, (a, b, _) in enumerate(edges):
            if a in sums and b in sums:
                timed.append(((diagram.row(a) + diagram.row(b)) / 2, 1, (number,)))
                legs[a].append((number,))
                legs[b].append((number,))
            elif a in sums or b in sums:
                legs[a if a in sums else b].append(b if a in sums else a)
            else:
                equations.append([a, b])
        order = [*diagram.inputs(), *(name for _, _, name in sorted(timed)), *diagram.outputs()]
        self.bit_of: dict[Any, int] = {name: bit for bit, name in enumerate(order)}
        self._columns = [0] * len(order)  # by bit, the equations that hold it
        rows = [[self.bit_of[name] for name in row] for row in (*equations, *legs.values())]
        for number, row in enumerate(sorted(rows, key=max)):
            for bit in row:
                self._columns[bit] ^= 1 << number
        self._basis = nullspace(self._columns)

    def between_ends(self) -> Histories:
        """Logical are the histories that cannot be parted into an input and an output side."""
        inputs, outputs = len(self.diagram.inputs()), len(self.diagram.outputs())
        entering, last = (1 << inputs) - 1, len(self._columns) - outputs
        basis = _shortest(self._basis)
        logicals = sorted((h for h in basis if h & entering and h >> last), key=lambda h: h & -h)
        checks = [h for h in basis if not (h & entering and h >> last)]
        # Each logical starts on an input of its own; clear that input from the other logicals.
        for k in range(len(logicals))[::-1]:
            for earlier in range(k):
                if logicals[earlier] & logicals[k] & -logicals[k]:
                    logicals[earlier] ^= logicals[k]
        return Histories(checks, dict(enumerate(logicals)))

    def by_operators(self, operators: Sequence[Sequence[int]]) -> Histories:
        """Variable k is the parity of the spiders `operators[k]`; checks are 0 on all of those."""
        masks = [mask_of(self.bit_of[vertex] for vertex in operator) for operator in operators]
        span, checks = Span(), []
        for history in _shortest(self._basis):
            values = mask_of(k for k, m in enumerate(masks) if (m & history).bit_count() % 2)
            if (check := span.add(values, history)) is not None:
                checks.append(check)
        if len(span) < len(masks):
            raise InputError(
                f"The parities in {option('logical_z')} are not independent: the graph fixes one of"
                " them, or a sum of them.",
                "List Z operators that take both values.",
            )
        logicals = {k: span.reduce(1 << k)[1] for k in range(len(masks))}
        return Histories(_shortest(checks), logicals)

    def recorded(self) -> Histories | None:
        """The histories that `to_pyzx` recorded; None unless they still are all of the graph's."""
        diagram = self.diagram
        recorded: dict[str, dict[int, list[int]]] = {
            key: defaultdict(list) for key in (CHECKS, LOGICALS)
        }
        for vertex in diagram.vertices():
            for key, members in recorded.items():
                for number in diagram.vdata(vertex, key, ()) if vertex in self.bit_of else ():
                    members[number].append(self.bit_of[vertex])
        if not recorded[LOGICALS]:
            return None
        checks = [mask_of(members) for members in recorded[CHECKS].values()]
        logicals = {name: mask_of(members) for name, members in sorted(recorded[LOGICALS].items())}
        span, whole = Span(checks), Span(self._basis)
        independent = all(span.add(history) is None for history in logicals.values())
        complete = len(span) == len(whole) and all(history in whole for history in span.basis())
        return Histories(checks, logicals) if independent and complete else None

    def parities(self, histories: Histories) -> list[set[int]]:
        """By bit: the variables that it is the sum of, the checks being numbered first."""
        parities: list[set[int]] = [set() for _ in self._columns]
        for variable, history in enumerate([*histories.checks, *histories.logicals.values()]):
            for bit in bits(history):
                parities[bit].add(variable)
        return parities


def _shortest(basis: Sequence[int]) -> list[int]:
    """A basis in which no two vectors start, or end, on the same bit: the one of least spans."""
    starting: dict[int, int] = {}
    for vector in Span(basis).basis():
        while (start := (vector & -vector).bit_length()) in starting:
            vector ^= starting[start]
        starting[start] = vector
    return list(starting.values())


def _checked_edges(diagram: Any) -> list[tuple[int, int, bool]]:
    """The edges, and whether each is a Hadamard. Refuses what is no phase-free ZX diagram."""
    ends = [*diagram.inputs(), *diagram.outputs()]
    for vertex in diagram.vertices():
        kind = VertexType(diagram.type(vertex))
        if kind == VertexType.BOUNDARY or vertex in ends:
            if (kind, ends.count(vertex), diagram.vertex_degree(vertex)) != (0, 1, 1):
                raise InputError(
                    f"Vertex {vertex} must be a boundary with one edge, and either an input or an"
                    " output.",
                    "Call set_inputs and set_outputs on the graph.",
                )
        elif kind not in (VertexType.Z, VertexType.X) or diagram.is_ground(vertex):
            what = "grounded" if diagram.is_ground(vertex) else f"of type {kind.name}"
            raise InputError(
                f"Vertex {vertex} is {what}.", "Give a graph of Z and X spiders and boundaries."
            )
        elif diagram.phase(vertex) != 0:
            raise InputError(
                f"Vertex {vertex} has the phase {diagram.phase(vertex)} pi, but the search needs a"
                " phase-free graph.",
                "Remove the phase, or search the circuit itself.",
            )
    edges = []
    for edge in diagram.edges():
        (a, b), kind = diagram.edge_st(edge), diagram.edge_type(edge)
        if kind not in (EdgeType.SIMPLE, EdgeType.HADAMARD):
            raise InputError(f"The edge from vertex {a} to {b} is neither plain nor a Hadamard.")
        edges.append((a, b, kind == EdgeType.HADAMARD))
    return edges


def _recolouring(spiders: Sequence[int], edges: Sequence[tuple[int, int, bool]]) -> set[int]:
    """The fewest spiders whose change of colour leaves Hadamard edges only at the boundaries."""
    neighbours: dict[int, list[tuple[int, bool]]] = {spider: [] for spider in spiders}
    for a, b, hadamard in edges:
        if a in neighbours and b in neighbours:
            neighbours[a].append((b, hadamard))
            neighbours[b].append((a, hadamard))
    side: dict[int, bool] = {}
    recoloured: set[int] = set()
    for root in sorted(spiders):
        if root in side:
            continue
        side[root], part = False, [root]
        for spider in part:
            for other, hadamard in neighbours[spider]:
                if other not in side:
                    side[other] = side[spider] ^ hadamard
                    part.append(other)
                elif side[other] != side[spider] ^ hadamard:
                    raise InputError(
                        f"Vertices {listing(sorted({spider, other}))} lie on a loop with an odd"
                        " number of Hadamard edges, which no change of colours removes.",
                        "Give a CSS graph, or search the circuit itself.",
                    )
        turned = {spider for spider in part if side[spider]}
        recoloured |= min(turned, set(part) - turned, key=len)
    return recoloured
