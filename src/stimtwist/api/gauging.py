"""Protocols that measure a logical Clifford gate, and so make a magic state."""

import contextlib
import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import combinations

from stimtwist.algebra.polynomial import Polynomial, add, level
from stimtwist.algebra.union_find import component_labels
from stimtwist.api.codes import as_code
from stimtwist.api.types import AnsatzFileOption, BlocksOption, CodeSource, FilePath, JsonSource
from stimtwist.codes.code import Code
from stimtwist.codes.gauging.circuit import GaugedCode, GaugingWriter
from stimtwist.codes.gauging.graph import Term, graph_of_terms, own_lattice
from stimtwist.codes.gauging.magic import describe_state
from stimtwist.search.codes.ansatz import SearchOptions, offer_on_code
from stimtwist.search.codes.half_turns import terms_among, terms_on_logicals
from stimtwist.search.logical_names import format_logical, parse_logical
from stimtwist.search.mirrors import mirror_pairings
from stimtwist.support import validate
from stimtwist.support.errors import InputError, NoSuchGateError, Notice
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import command, option, plural
from stimtwist.text.circuit import Circuit
from stimtwist.text.noise import with_uniform_noise


@collector_paused()
def gauge(
    code: CodeSource | JsonSource | FilePath,
    logical: str,
    *,
    rounds: int | None = None,
    noise: float = 0.0,
    backbone: bool = False,
    bare: bool = False,
    ansatz_file: AnsatzFileOption | None = None,
    radius: int | None = None,
    blocks: BlocksOption | None = None,
) -> Circuit:
    """A circuit that measures a logical Clifford gate of a CSS code. See its `notices`.

    The gate is split into physical Z and CZ terms, and a gauge code measures each term together
    with one of its own X checks. Observables 0 to k - 1 are the code's logical X operators, and
    observable k is the measured value. The start and the final readout are ideal.

    Args:
        code: A code, or whatever `find` takes for one.
        logical: A product of logical Z and CZ gates, such as "CZ 0 1".
        rounds: How often the checks are measured; by default the weight of the lightest logical.
        noise: The strength of uniform circuit noise.
        backbone: Leave out the CCZ gates and the feed-forward.
        bare: Leave out the flag qubits, which guard against hook errors.
        ansatz_file, radius, blocks: Where physical CZ gates may go, as in `find`. By default the
            nearest qubits that make the gate are taken.

    Raises:
        NoSuchGateError: The pairs that the options allow cannot make the gate.

    >>> import stimtwist
    >>> steane = stimtwist.Code(7, *[[[0, 1, 2, 3], [1, 2, 4, 5], [2, 3, 5, 6]]] * 2)
    >>> stimtwist.gauge(steane.stack(steane), "CZ 0 1").num_observables
    3
    """
    given = as_code(code)
    if not isinstance(given, Code):
        raise InputError(
            "Only a finite code can be gauged.",
            "Give a Code or a .json file with 'n' and 'x_checks'; put a lattice on a torus first.",
        )
    parts = given.parts
    parts.require_qubits("Gauging protocols")
    wanted = _involution(logical, given.k)
    strength = validate.number(noise, "The noise", 0, 0.5)
    x_checks, z_checks = ([list(c) for c in of if c] for of in (parts.x_checks, parts.z_checks))
    x_logicals = [list(operator) for operator in parts.x_logicals]
    distance = min(map(len, x_logicals + parts.z_logicals()))
    count = distance if rounds is None else validate.whole_number(rounds, "The number of rounds", 1)
    layers = _unconnected_parts(given)
    choice = SearchOptions(None, ansatz_file, radius, None, None, blocks)
    terms, notices = _terms(given, layers, wanted, choice)
    lattices = (own_lattice(terms, x_checks, layer, given.n) for layer in layers)
    graph = next(filter(None, lattices), None) or graph_of_terms(terms, x_checks, distance)
    gauged = GaugedCode(x_checks, z_checks, x_logicals, layers, parts.positions, distance, graph)
    writer = GaugingWriter(gauged, bool(bare))
    circuit = with_uniform_noise(Circuit.from_text(writer.text(count, not backbone)), strength)
    where = "the code's own lattice" if graph.lattice_checks else "a graph of the gate's terms"
    summary = (
        f"The gate has {plural(len(terms), 'physical term')}. The gauge code has"
        f" {plural(len(graph.edges), 'qubit')}, on {where}; with ancillas there are"
        f" {plural(writer.qubit_count, 'qubit')}."
    )
    notices = [*given.notices, *notices, Notice(summary)]
    if backbone:
        notices.append(Notice(f"This is the backbone of {plural(count, 'round')}, with no twist."))
    else:
        notices += [
            Notice(
                f"The twist is {plural(writer.twist_count, 'gate')} of depth {writer.twist_depth}"
                f" in each of {plural(count, 'round')}, then {writer.correction_count:,} fed"
                " forward.",
                f"{command('distance')} gives its fault distance.",
            ),
            Notice(f"Observable {given.k} is the value of the gate. {describe_state(wanted)}"),
        ]
    return Circuit(circuit.body, circuit.source, notices)


def _involution(logical: str, k: int) -> Polynomial:
    wanted = parse_logical(logical, range(k))
    remedy = "Name a product of logical Z and CZ gates, such as 'CZ 0 1'."
    if not wanted:
        raise InputError("The gate is the identity, so there is nothing to measure.", remedy)
    if any(turns != Fraction(1, 2) for turns in wanted.values()):
        square = format_logical(add(wanted, wanted), range(k))
        raise InputError(f"The gate squares to {square}, not to the identity.", remedy)
    if level(wanted) > 2:
        raise InputError("The gate is not a Clifford gate.", remedy)
    return wanted


def _unconnected_parts(code: Code) -> list[list[int]]:
    """The code's blocks if they cover it, and otherwise the parts that no X check joins."""
    parts = code.parts
    if sorted(qubit for block in parts.blocks for qubit in block) == list(range(code.n)):
        return [list(block) for block in parts.blocks]
    supports = [list(operator) for operator in parts.x_checks + parts.z_checks]
    members: dict[int, list[int]] = {}
    for qubit, label in sorted(component_labels([*supports, *zip(range(code.n))]).items()):
        members.setdefault(label, []).append(qubit)
    return list(members.values())


def _terms(
    code: Code, layers: list[list[int]], wanted: Polynomial, choice: SearchOptions
) -> tuple[list[Term], list[Notice]]:
    if choice != SearchOptions():
        ansatz = "CZ" if choice.ansatz_file is None or choice.radius is not None else None
        offer = offer_on_code(code, dataclasses.replace(choice, ansatz=ansatz), code.parts.fold)
        if terms := terms_among(code.parts, offer.levels, wanted):
            return terms, []
        raise NoSuchGateError(
            "S and the CZ gates on offer cannot make that logical gate.",
            f"Widen {option('radius')}, or give no option that places gates.",
        )
    for pairs in _nearby_pairs(code, layers):
        if terms := terms_among(code.parts, pairs, wanted):
            return terms, []
    notice = Notice(
        "No CZ gates between nearby qubits make this gate, so they join whole logical Z operators.",
        f"{option('blocks')} or {option('ansatz_file')} tells which qubits belong together.",
    )
    return terms_on_logicals(code.parts, wanted), [notice]


def _nearby_pairs(code: Code, layers: list[list[int]]) -> Iterator[Iterable[Term]]:
    """Ever wider sets of pairs: the code's own, transversal ones, folds, then those near these."""
    parts = code.parts
    yield [*parts.gates, *parts.fold]
    aligned = parts.blocks or (layers if len(set(map(len, layers))) == 1 else [])
    yield [pair for site in zip(*aligned, strict=True) for pair in combinations(site, 2)]
    if parts.positions:
        spots = defaultdict(list)
        for qubit, point in enumerate(parts.positions):
            spots[point[:2]].append(qubit)
        yield [pair for site in spots.values() for pair in combinations(site, 2)]
        yield from (
            list(mirror.items()) for mirror in mirror_pairings(dict(enumerate(parts.positions)))
        )
    choice = SearchOptions("CZ", radius=1, blocks=aligned if len(aligned) > 1 else None)
    with contextlib.suppress(InputError):  # Too many pairs, or none.
        yield offer_on_code(code, choice, parts.fold).levels
