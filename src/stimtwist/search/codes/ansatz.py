"""Which gates are on offer on a code or a lattice."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

from stimtwist.codes import operators, peeling
from stimtwist.codes.code import Code
from stimtwist.codes.lattice import Lattice, Place
from stimtwist.codes.operators import Gates
from stimtwist.search import gate_kinds
from stimtwist.search.ansatz_file import ansatz_entries
from stimtwist.search.gate_kinds import KINDS, GateKind
from stimtwist.search.qubit_lists import parse_blocks, parse_qubits
from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.wording import shown

_MAX_GATES = 2_000_000


@dataclass(frozen=True)
class Options:
    """The search options as the user gave them."""

    ansatz: Any = None
    ansatz_file: Any = None
    radius: int | None = None
    within: str | None = None
    qubits: Any = None
    blocks: Any = None


class Offer(NamedTuple):
    gates: Gates
    any_angle: bool
    notices: list[str]


class _Layout(NamedTuple):
    """A Tanner graph. Qubits are ordered, and each gate's least qubit is one of the anchors."""

    anchors: Iterable[Any]
    checks_on: Callable[[Any, str], Iterable[Collection[Any]]]
    site: Callable[[Any], Iterable[Any]]
    allowed: Callable[[Any], bool]


def offer_on_code(code: Code, options: Options, fold: Sequence[Sequence[int]]) -> Offer:
    """The gates on offer on a code, where each pair of `fold` is one site."""
    blocks, chosen = _blocks_and_qubits(code, code.n, options)
    sites = _sites([*zip(*blocks, strict=True), *fold])
    checks = {"X": code._x, "Z": code._z}
    incidence = cache(lambda basis: peeling.transposed(checks[basis], code.n))
    layout = _Layout(
        range(code.n),
        lambda qubit, basis: (checks[basis][index] for index in incidence(basis)[qubit]),
        lambda qubit: sites.get(qubit, (qubit,)),
        chosen.__contains__,
    )
    return _offer(code, layout, options, len(blocks), bool(fold), fold != code._fold)


def offer_on_lattice(lattice: Lattice, options: Options) -> Offer:
    """One gate of each class of translates. `qubits` and `blocks` are indices within a cell."""
    blocks, chosen = _blocks_and_qubits(lattice, lattice.qubits_per_cell, options)
    sites = _sites(zip(*blocks, strict=True))

    def checks_on(qubit: Place, basis: str) -> Iterator[list[Place]]:
        return (lattice._support(check, basis) for check in lattice._checks_on(qubit, basis))

    layout = _Layout(
        [((0,) * lattice.dimension, index) for index in range(lattice.qubits_per_cell)],
        checks_on,
        lambda qubit: [(qubit[0], index) for index in sites.get(qubit[1], (qubit[1],))],
        lambda qubit: qubit[1] in chosen,
    )
    return _offer(lattice, layout, options, len(blocks), False, False)


def _blocks_and_qubits(
    source: Code | Lattice, count: int, options: Options
) -> tuple[Sequence[Sequence[int]], Collection[int]]:
    blocks = source._blocks
    if options.blocks is not None:
        blocks = operators.read_groups(parse_blocks(options.blocks), "The blocks", count)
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
    layout: _Layout,
    options: Options,
    blocks: int,
    folded: bool,
    newly_folded: bool,
) -> Offer:
    notices = list(source._notices)
    regrouped = newly_folded or options.blocks is not None
    gates: Gates = {}
    kinds: list[GateKind] = []
    if options.ansatz_file is not None:
        gates = source._read_gates(ansatz_entries(options.ansatz_file))
    if options.ansatz is not None:
        kinds = gate_kinds.parse_kinds(options.ansatz)
    elif options.ansatz_file is None and source._gates and not regrouped:
        gates = source._gates
    elif options.ansatz_file is None:
        names = ["S", "CZ"] * folded + ["CZ"] * (blocks > 1) + ["CCZ"] * (blocks > 2)
        kinds = [KINDS[name] for name in names or ["T"]]
    if source._gates and gates is not source._gates:
        notices.append("The options replace the ansatz that the input carries.")
    gates = {qs: level for qs, level in gates.items() if all(map(layout.allowed, qs))}

    near = _nearness(layout, options, joined=folded or blocks > 1)
    for kind in kinds:
        if kind.name in gate_kinds.CROSSING_KINDS:
            raise InputError(
                f"{kind.name} replaces a measurement, which a code does not have. "
                "Use CZ or CS, or search a circuit."
            )
        level = operators.level_of(kind.order or 2, kind.arity)
        for qubits in _supports(layout, near, kind.arity):
            operators.offer(gates, qubits, level)
            if len(gates) > _MAX_GATES:
                raise InputError(
                    f"The ansatz holds more than {_MAX_GATES:,} gates. "
                    "Use a smaller radius, fewer qubits or an ansatz file."
                )
    if not gates:
        raise InputError(
            "The options leave no gate on offer. Allow more qubits, or a larger radius."
        )
    placed = regrouped or options.radius is not None or options.within is not None
    if placed and all(kind.arity == 1 for kind in kinds):
        notices.append(
            "radius, within, blocks and fold only place CZ, CS and CCZ. "
            "Name one of those in the ansatz for them to matter."
        )
    any_angle = KINDS["ANY"] in kinds
    if any_angle and any(len(qubits) > 1 for qubits in gates):
        notices.append("With ANY, the gates on several qubits take any angle too.")
    return Offer(gates, any_angle, notices)


class _Nearness(NamedTuple):
    pools: Callable[[Any], list[set[Any]]]  # a gate on a qubit stays inside one of its pools
    mutual: bool  # whether that must be checked from each of the gate's qubits


def _nearness(layout: _Layout, options: Options, joined: bool) -> _Nearness:
    if options.radius is not None and options.within is not None:
        raise InputError("Give either radius or within: each says how far a gate may reach.")
    bases = "XZ" if options.within is None else str(options.within).upper()
    if bases not in ("X", "Z", "XZ"):
        raise InputError(f"within must be X, Z or XZ, not {shown(options.within)}.")

    @cache
    def in_checks(qubit: Any) -> list[set[Any]]:
        site = layout.site(qubit)
        checks = (c for q in site for basis in bases for c in layout.checks_on(q, basis))
        return [set(site), *({mate for q in check for mate in layout.site(q)} for check in checks)]

    if options.radius is None and (options.within is not None or not joined):
        return _Nearness(in_checks, False)
    radius = validate.whole_number(
        0 if options.radius is None else options.radius, "The radius", 0, 100
    )

    @cache
    def in_ball(qubit: Any) -> list[set[Any]]:
        ball = rim = set(layout.site(qubit))
        for _ in range(radius):
            rim = set().union(*(pool for q in rim for pool in in_checks(q))) - ball
            ball |= rim
            if len(ball) ** 2 > 4 * _MAX_GATES:
                raise InputError(f"A radius of {radius} reaches too many qubits. Lower it.")
        return [ball]

    return _Nearness(in_ball, True)


def _supports(layout: _Layout, near: _Nearness, arity: int) -> Iterator[tuple[Any, ...]]:
    for first in filter(layout.allowed, layout.anchors):
        if arity == 1:
            yield (first,)
            continue
        for pool in near.pools(first):
            later = sorted(q for q in pool if q > first and layout.allowed(q))
            for rest in combinations(later, arity - 1):
                if not near.mutual or all(b in near.pools(a)[0] for a, b in combinations(rest, 2)):
                    yield (first, *rest)
