"""Which gates are on offer on a code or a lattice."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

from stimtwist.codes import arrangement, gate_levels, peeling
from stimtwist.codes.code import Code
from stimtwist.codes.code_parts import CodeParts
from stimtwist.codes.gate_levels import GateLevels
from stimtwist.codes.lattice import Lattice
from stimtwist.codes.lattice_parts import CellIndex, LatticeParts
from stimtwist.search.ansatz_file import ansatz_entries
from stimtwist.search.gate_kinds import CROSSING_KINDS, KINDS, GateKind, parse_kinds
from stimtwist.search.qubit_lists import parse_blocks, parse_qubits
from stimtwist.support import validate
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.memory import memory_limit, too_large
from stimtwist.support.wording import option, shown

_MAX_GATES = 2_000_000
_GIGABYTES = 4  # that a search may take, unless the user sets a limit
_BYTES = {1: 1000, 2: 2000, 3: 8000}  # that a gate on so many qubits takes, fill-in included


@dataclass(frozen=True)
class SearchOptions:
    """The search options as the user gave them."""

    ansatz: Any = None
    ansatz_file: Any = None
    radius: int | None = None
    within: str | None = None
    qubits: Any = None
    blocks: Any = None
    stack: bool = False


class OfferedGates(NamedTuple):
    """What the options come to. With `any_angle`, the levels do not matter."""

    levels: GateLevels[Any]
    any_angle: bool
    notices: list[Notice]


class _TannerGraph(NamedTuple):
    """A code or a lattice, as far as the placing of gates goes. Its qubits can be sorted."""

    anchors: Iterable[Any]  # the qubits that may be the least of a gate
    checks_on: Callable[[Any, str], Iterable[Collection[Any]]]  # by qubit and "X" or "Z"
    site: Callable[[Any], Iterable[Any]]  # the qubits that blocks or a fold join to a qubit
    allowed: Callable[[Any], bool]  # whether a qubit may take gates
    block: Callable[[Any], int | None] = lambda qubit: None  # the block that holds a qubit


def offer_on_code(
    code: Code, options: SearchOptions, fold: Sequence[Sequence[int]]
) -> OfferedGates:
    """The gates on offer on a code, where each pair of `fold` is one site."""
    blocks, chosen = _blocks_and_qubits(code.parts, code.n, options)
    if options.stack and len(blocks) < 2:
        raise InputError(
            f"{option('stack')} joins blocks, and the code has none.",
            f"List them under 'blocks' in its file, or in {option('blocks')}.",
        )
    sites = _sites([*zip(*blocks, strict=True), *fold])
    checks = {"X": code.parts.x_checks, "Z": code.parts.z_checks}
    incidence = cache(lambda basis: peeling.transposed(checks[basis], code.n))
    graph = _TannerGraph(
        range(code.n),
        lambda qubit, basis: (checks[basis][index] for index in incidence(basis)[qubit]),
        lambda qubit: sites.get(qubit, (qubit,)),
        chosen.__contains__,
        {qubit: number for number, block in enumerate(blocks) for qubit in block}.get,
    )
    return _offer(
        code, graph, options, len(blocks), folded=bool(fold), newly_folded=fold != code.parts.fold
    )


def offer_on_lattice(lattice: Lattice, options: SearchOptions) -> OfferedGates:
    """One gate of each class of translates. `qubits` and `blocks` are indices within a cell."""
    blocks, chosen = _blocks_and_qubits(lattice.parts, lattice.qubits_per_cell, options)
    sites = _sites(zip(*blocks, strict=True))

    def checks_on(qubit: CellIndex, basis: str) -> Iterator[list[CellIndex]]:
        return (
            lattice.parts.support(check, basis) for check in lattice.parts.checks_on(qubit, basis)
        )

    graph = _TannerGraph(
        [((0,) * lattice.dimension, index) for index in range(lattice.qubits_per_cell)],
        checks_on,
        lambda qubit: [(qubit[0], index) for index in sites.get(qubit[1], (qubit[1],))],
        lambda qubit: qubit[1] in chosen,
    )
    return _offer(lattice, graph, options, len(blocks))


def _blocks_and_qubits(
    parts: CodeParts | LatticeParts, count: int, options: SearchOptions
) -> tuple[Sequence[Sequence[int]], Collection[int]]:
    blocks = parts.blocks
    if options.blocks is not None:
        blocks = arrangement.read_groups(parse_blocks(options.blocks), "The blocks", count)
    if options.qubits is None:
        return blocks, range(count)
    return blocks, set(validate.indices(parse_qubits(options.qubits), "The qubits", count))


def _sites(groups: Iterable[Sequence[int]]) -> dict[int, set[int]]:
    """The qubits that overlapping groups join to each qubit."""
    sites: dict[int, set[int]] = {}
    for group in groups:
        site = set().union(*(sites.get(qubit, {qubit}) for qubit in group))
        sites.update(dict.fromkeys(site, site))
    return sites


def _offer(
    source: Code | Lattice,
    graph: _TannerGraph,
    options: SearchOptions,
    blocks: int,
    *,
    folded: bool = False,
    newly_folded: bool = False,
) -> OfferedGates:
    notices, own_gates = list(source.notices), source.parts.gates
    regrouped = newly_folded or options.blocks is not None
    gates: GateLevels[Any] = {}
    kinds: list[GateKind] = []
    if options.ansatz_file is not None:
        gates = source.parts.read_gates(ansatz_entries(options.ansatz_file))
    if options.ansatz is not None:
        kinds = parse_kinds(options.ansatz)
    elif options.ansatz_file is None and own_gates and not regrouped:
        gates = own_gates
    elif options.ansatz_file is None:
        names = ["S", "CZ"] * folded + ["CZ"] * (blocks > 1) + ["CCZ"] * (blocks > 2)
        kinds = [KINDS[name] for name in names or ["T"]]
    if own_gates and gates is not own_gates:
        notices.append(Notice("The options replace the ansatz that the input carries."))
    gates = {qs: level for qs, level in gates.items() if all(map(graph.allowed, qs))}

    near = _nearness(graph, options, joined=folded or blocks > 1)
    room = limit = memory_limit(_GIGABYTES)
    for kind in kinds:
        if kind.name in CROSSING_KINDS:
            raise InputError(
                f"{kind.name} replaces a measurement, which a code does not have.",
                "Use CZ or CS, or search a circuit.",
            )
        level = gate_levels.level_of(kind.order or 2, kind.arity)
        if options.stack:
            supports = _across_blocks(graph, near, kind.arity, min(kind.arity, blocks))
        else:
            supports = _supports(graph, near, kind.arity)
        for qubits in supports:
            room -= _BYTES[kind.arity] * (qubits not in gates)
            gate_levels.add_gate(gates, qubits, level)
            if room < 0:
                remedy = "Use a smaller radius, fewer qubits or an ansatz file."
                if blocks > 1 and not options.stack and isinstance(source, Code):
                    remedy += (
                        f" Across blocks, {option('stack', True)} reaches further at radius 1."
                    )
                raise too_large(f"more than {len(gates) - 1:,} ansatz gates", limit, remedy)
    if not gates:
        raise InputError(
            "The options leave no gate on offer.", "Allow more qubits, or a larger radius."
        )
    placed = regrouped or options.radius is not None or options.within is not None
    if placed and all(kind.arity == 1 for kind in kinds):
        placing = ", ".join(map(option, ("radius", "within", "blocks")))
        notices.append(
            Notice(
                f"{placing} and {option('fold')} only place CZ, CS and CCZ.",
                "Name one of those in the ansatz for them to matter.",
            )
        )
    any_angle = KINDS["ANY"] in kinds
    if any_angle and any(len(qubits) > 1 for qubits in gates):
        notices.append(Notice("With ANY, the gates on several qubits take any angle too."))
    return OfferedGates(gates, any_angle, notices)


class _Nearness(NamedTuple):
    """Which qubits may share a gate: a gate lies within one neighbourhood of its least qubit."""

    neighbourhoods: Callable[[Any], list[set[Any]]]
    mutual: bool  # whether it must lie within the neighbourhood of each of its other qubits too


def _nearness(graph: _TannerGraph, options: SearchOptions, joined: bool) -> _Nearness:
    if options.radius is not None and options.within is not None:
        raise InputError(
            f"Both {option('radius')} and {option('within')} say how far a gate may reach.",
            "Give only one of them.",
        )
    bases = "XZ" if options.within is None else str(options.within).upper()
    if bases not in ("X", "Z", "XZ"):
        raise InputError(f"{option('within')} must be X, Z or XZ, not {shown(options.within)}.")

    @cache
    def in_checks(qubit: Any) -> list[set[Any]]:
        site = graph.site(qubit)
        checks = (c for q in site for basis in bases for c in graph.checks_on(q, basis))
        return [set(site), *({mate for q in check for mate in graph.site(q)} for check in checks)]

    if options.radius is None and (options.within is not None or not joined):
        return _Nearness(in_checks, False)
    radius = validate.whole_number(
        0 if options.radius is None else options.radius, "The radius", 0, 100
    )

    @cache
    def in_ball(qubit: Any) -> list[set[Any]]:
        ball = rim = set(graph.site(qubit))
        for _ in range(radius):
            rim = set().union(*(nearby for q in rim for nearby in in_checks(q))) - ball
            ball |= rim
            if len(ball) ** 2 > 4 * _MAX_GATES:
                raise InputError(f"A radius of {radius} reaches too many qubits.", "Lower it.")
        return [ball]

    return _Nearness(in_ball, True)


def _supports(graph: _TannerGraph, near: _Nearness, arity: int) -> Iterator[tuple[Any, ...]]:
    for first in filter(graph.allowed, graph.anchors):
        if arity == 1:
            yield (first,)
            continue
        for nearby in near.neighbourhoods(first):
            later = sorted(q for q in nearby if q > first and graph.allowed(q))
            for rest in combinations(later, arity - 1):
                if not near.mutual or all(
                    b in near.neighbourhoods(a)[0] for a, b in combinations(rest, 2)
                ):
                    yield (first, *rest)


def _across_blocks(
    graph: _TannerGraph, near: _Nearness, arity: int, blocks: int
) -> Iterator[tuple[Any, ...]]:
    """The supports in so many blocks, with one qubit that is near all the others."""
    for centre in filter(graph.allowed, graph.anchors):
        for nearby in near.neighbourhoods(centre):
            others = sorted(q for q in nearby if q != centre and graph.allowed(q))
            for rest in combinations(others, arity - 1):
                if len({graph.block(centre), *map(graph.block, rest)}) >= blocks:
                    yield tuple(sorted((centre, *rest)))
