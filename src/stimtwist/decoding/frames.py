"""Predicts which bits under the gates are flipped, from the Z-type detectors recorded so far.

Each stage decodes afresh. Errors that also flip later detectors lose those, which
makes the future an open boundary. The bits are the decoder's observables, so any decoder serves.
"""

from collections.abc import Set
from typing import NamedTuple

import numpy as np

from stimtwist.algebra.sparse import Array
from stimtwist.decoding.decomposition import Splitter
from stimtwist.decoding.effects import (
    Effects,
    distinct,
    distinct_pairs,
    positions_of,
    renumbered,
    unpacked_rows,
    z_type_detectors,
)
from stimtwist.decoding.error_model import Error, ErrorModel, Flips, not_matchable
from stimtwist.decoding.names import MATCHER, NamedDecoder, decoder_named
from stimtwist.decoding.predictor import Predictor
from stimtwist.emit.closing import copy_checks
from stimtwist.faults.rows import Rows, run_starts
from stimtwist.faults.sparse import SparseModel
from stimtwist.text.instructions import is_noise, is_noisy_line, qubits_in
from stimtwist.text.places import line_of

_BITS_AT_ONCE = 1 << 25


def _likeliest(groups: Array, choices: Array, chances: np.ndarray) -> Array:
    """For each group, numbered from 0, a member whose choice is the likeliest in the group."""
    firsts, pairs = distinct_pairs(groups, choices)
    # Rounded, so that ties fall the same way at every noise strength.
    totals = np.bincount(pairs, chances).astype(np.float32)
    order = firsts[np.lexsort((firsts, -totals, groups[firsts]))]
    return order[run_starts(groups[order])]


def closing_probes(model: SparseModel) -> Array:
    """The legs of the ideal gates at the end of a circuit.

    Such a gate has no noise of its own, and no later fault flips a Z-type detector or a bit under
    a gate. Comments play no part in this, so that it survives the way through sinter.
    """
    lines = model.graph.circuit.unrolled()
    seen = renumbered(model.flips, positions_of(z_type_detectors(model)[0], model.flip_count))
    x_like = np.flatnonzero((seen.lengths[model.flip_row] > 0) | (model.shift_row > 0))
    last = model.fault(int(x_like[-1])).place[0] if len(x_like) else len(lines)
    noisy: set[int] = set()  # the qubits on which noise comes before any other operation
    ideal = []
    for index in range(len(lines) - 1, last, -1):
        line = lines[index]
        if line.name in ("", "MPAD", "QUBIT_COORDS", "OBSERVABLE_INCLUDE"):
            continue
        qubits = set(qubits_in(line.targets))
        if is_noise(line.name):
            noisy |= qubits if is_noisy_line(line) else set()
            continue
        if noisy.isdisjoint(qubits):
            ideal.append(index)
        noisy -= qubits
    return np.flatnonzero(np.isin(model.probes.line, ideal))


class Vote(NamedTuple):
    """A closing's copies of one logical bit, of which the first lies under its gates.

    Attributes:
        checks: The numbers of the detectors that compare the others with it, among all checks.
        probes: Those on the first copy. They get one more flip if most copies disagree with it.
    """

    checks: Array
    probes: Array


def _votes(model: SparseModel) -> tuple[Array, list[Vote]]:
    """The detectors that compare copies, and what each group of them decides."""
    graph, probes = model.graph, model.probes
    detectors: list[int] = []
    votes = []
    for qubit, checks in copy_checks(graph.circuit).items():
        held = [segment.bit for segment in graph.segments.get(qubit, ())]
        later = probes.line > line_of(graph.records[max(graph.detectors[checks[0]])].place)
        numbers = len(detectors) + np.arange(len(checks), dtype=np.int64)
        votes.append(Vote(numbers, np.flatnonzero(later & np.isin(probes.bit, held))))
        detectors += checks
    return np.array(detectors, np.int64), votes


class Stage(NamedTuple):
    """Predicts the flips of some probes from the first Z-type detectors.

    The model's observables are those probes, and then the checks of the copies.
    """

    probes: Array
    model: ErrorModel
    predictor: Predictor
    votes: list[Vote]
    first_check: int  # its position in a syndrome

    def frames(self, syndromes: Rows) -> Rows:
        """For each shot, the probes that seem flipped."""
        width = self.model.num_detectors
        step = max(1, _BITS_AT_ONCE // (width + len(self.probes)))
        parts = [Rows.of([])]
        for start in range(0, len(syndromes), step):
            shots = np.arange(start, min(start + step, len(syndromes)), dtype=np.int64)
            flips = self.predictor.predict(syndromes.take(shots).packed(width)).flips
            parts.append(unpacked_rows(flips.astype(np.uint8, copy=False)))
        found, expected = Rows.stacked(parts).split(len(self.probes))
        frames = Rows(found.starts, self.probes[found.entries])
        for checks, probes in self.votes:
            surprises = expected ^ syndromes.split(self.first_check)[1]
            against = surprises.where(np.isin(surprises.entries, checks)).lengths
            is_outvoted = 2 * against > len(checks) + 1
            frames ^= Rows.of([(), probes.tolist()]).take(is_outvoted.astype(np.int64))
        return frames


class Frames:
    """The frames of some probes. Those in `closing` are predicted from all the detectors.

    Attributes:
        probes: Those probes, in time order.
        detectors: The Z-type detectors, in the order in which they are recorded. A syndrome is a
            set of positions among them, or beyond them among the checks.
        checks: The detectors that compare a closing's copies. They are no part of the real
            experiment, so no decoder sees them.
        stages: One for each run of probes with no new detector in between. Probes that come
            before all detectors have none.
        has_made_up_edges: Whether a matcher needed any; see `Splitter.remnants`.
    """

    def __init__(
        self,
        model: SparseModel,
        effects: Effects,
        probes: Array,
        closing: Array,
        named: NamedDecoder,
        postselected: Set[int],
    ) -> None:
        self.probes, self._probe_count = probes, len(model.probes)
        self.checks, self._votes = _votes(model)
        detectors, lines = z_type_detectors(model)
        is_real = ~np.isin(detectors, self.checks)
        self.detectors, lines = detectors[is_real], lines[is_real]
        self._positions = positions_of(np.append(self.detectors, self.checks), model.flip_count)
        self._named = decoder_named(MATCHER) if named.is_pymatching else named
        self._source = model.graph.circuit.source

        # Each syndrome stands for the likeliest shift among the faults that cause it. To the
        # decoder, a check is one more probe.
        self._syndromes, self._syndrome_row = distinct(self.syndromes(effects.flips))
        real, checks = self._syndromes.split(len(self.detectors))
        rows = self._syndrome_row[effects.flip_row]
        errors, error_row = distinct(real)
        used, of_effect = np.unique(error_row[rows], return_inverse=True)
        choices = distinct_pairs(effects.shift_row, rows)[1]
        typical = _likeliest(of_effect, choices, effects.chances)
        checks = Rows(checks.starts, checks.entries + self._probe_count).take(rows[typical])
        self._errors = errors.take(used)
        self._shifts = effects.shifts.take(effects.shift_row[typical]) ^ checks
        self._chances = np.bincount(of_effect, effects.chances, len(used))
        self.has_made_up_edges = False
        if named.is_matcher:
            self._keep_edges(self.among_detectors(postselected), named.name)

        counts = np.searchsorted(lines, model.probes.line[probes])
        counts[np.isin(probes, closing)] = len(lines)
        self.stages = [
            self._stage(int(count), probes[counts == count]) for count in np.unique(counts) if count
        ]

    def among_detectors(self, detectors: Set[int]) -> Flips:
        """The positions of those of the detectors that are Z-type."""
        return frozenset(self._positions[list(detectors)].tolist()) - {-1}

    def _keep_edges(self, postselected: Flips, name: str) -> None:
        """Shares out the chances of hyperedges among their edges."""
        errors = list(map(frozenset, self._errors))
        number = {error: k for k, error in enumerate(errors)}
        chances = dict(zip(errors, self._chances.tolist(), strict=True))
        splitter = Splitter(chances, len(self.detectors), frozenset())
        for remnant, (whole, taken) in splitter.remnants.items():
            sources = Rows.of([(number[whole], number[taken])])
            self.has_made_up_edges |= postselected.isdisjoint(whole)
            number[remnant] = len(number)
            self._errors = Rows.stacked([self._errors, Rows.of([remnant])])
            self._shifts = Rows.stacked([self._shifts, self._shifts.sums(sources)])
            self._chances = np.append(self._chances, 0.0)
        for error in errors:
            for part in splitter.parts(error) if len(error) > 2 else ():
                if not postselected.isdisjoint(error):
                    break
                if len(part) <= 2:
                    self._chances[number[part]] += chances[error]
                else:
                    wide = frozenset(self.detectors[list(part)].tolist())
                    raise not_matchable(name, wide, self._source)
        edges = np.flatnonzero(self._errors.lengths <= 2)
        self._errors, self._shifts = self._errors.take(edges), self._shifts.take(edges)
        self._chances = self._chances[edges]

    def _stage(self, count: int, probes: Array) -> Stage:
        seen, groups = distinct(self._errors.split(count)[0])
        votes = [vote for vote in self._votes if np.isin(vote.probes, probes).any()]
        checks = self._probe_count + np.arange(len(self.checks) * bool(votes), dtype=np.int64)
        positions = positions_of(np.append(probes, checks), self._probe_count + len(self.checks))
        shifts, choices = distinct(renumbered(self._shifts, positions))
        chosen = shifts.take(choices[_likeliest(groups, choices, self._chances)])
        chances = np.minimum(np.bincount(groups, self._chances), 0.5).tolist()
        flips = seen ^ Rows(chosen.starts, chosen.entries + count)
        errors = [
            Error(chance, (frozenset(row),))
            for chance, row in zip(chances, flips, strict=True)
            if chance and row and row[0] < count
        ]
        model = ErrorModel(count, len(probes) + len(checks), errors)
        predictor = Predictor(model.to_stim(), self._named, self._source)
        return Stage(probes, model, predictor, votes, len(self.detectors))

    def hindsight(self) -> Stage:
        """The stage that predicts all the probes from all the detectors."""
        return self._stage(len(self.detectors), self.probes)

    def syndromes(self, flips: Rows) -> Rows:
        return renumbered(flips, self._positions)

    def of(self, syndromes: Rows) -> Rows:
        """For each shot, the probes whose frames are set."""
        parts = [stage.frames(syndromes) for stage in self.stages]
        shots = np.concatenate([part.owners for part in parts])
        return Rows.from_pairs(shots, np.concatenate([p.entries for p in parts]), len(syndromes))

    def single_mistakes(self, hindsight: Stage) -> Rows:
        """The different sets of frames that prove wrong after a single fault."""
        return distinct(self.of(self._syndromes) ^ hindsight.frames(self._syndromes))[0]

    def applied_to(self, effects: Effects, stage: Stage | None = None) -> Effects:
        """What is left of each single fault under its frames, or under those of one stage."""
        frames = stage.frames(self._syndromes) if stage else self.of(self._syndromes)
        return effects.framed(frames, self._syndrome_row)
