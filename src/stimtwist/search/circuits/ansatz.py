"""The gates on offer in a circuit."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, takewhile

from stimtwist.search.ansatz_file import AnsatzGate
from stimtwist.search.circuits.nearby import Nearby
from stimtwist.search.circuits.sites import Offer, Site, Sites
from stimtwist.search.gate_kinds import CROSSING_KINDS, GateKind
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import listing, option
from stimtwist.text.instructions import is_noisy_line
from stimtwist.text.noise import noiseless_qubits
from stimtwist.text.places import Place, line_of, place_at

MAX_MULTI_QUBIT_OFFERS = 1_000_000


@dataclass(frozen=True)
class Ansatz:
    """What the user offers. `ticks` is a half-open range, and either end may be None."""

    kinds: Sequence[GateKind] = ()
    gates: Sequence[AnsatzGate] = ()
    radius: int | None = None
    ticks: tuple[int | None, int | None] | None = None
    qubits: Sequence[int] | None = None
    blocks: Sequence[Sequence[int]] = ()
    mirror: Mapping[int, int] | None = None


def _narrow_it() -> str:
    return f"Narrow it with {option('ticks')}, {option('qubits')} or a smaller {option('radius')}"


class Offers:
    """Lists an ansatz's gates on the sites of one circuit."""

    def __init__(self, sites: Sites, ansatz: Ansatz) -> None:
        self.sites, self.ansatz, self.graph = sites, ansatz, sites.graph
        self.notices: list[Notice] = []
        used = self.graph.segments
        named = [q for gate in ansatz.gates for q in gate.qubits + gate.after]
        named += [qubit for block in ansatz.blocks for qubit in block]
        if absent := sorted(set(named) - used.keys()):
            raise self._error(f"the ansatz names qubit {listing(absent)}, which no gate touches")
        if ansatz.qubits is None:
            idealised = noiseless_qubits(self.graph.circuit, used) - set(named)
            if ansatz.kinds and (live := sorted(filter(sites.on, idealised))):
                self.notices.append(
                    Notice(
                        f"No noise touches qubit {listing(live)}, so it is taken as a reference and"
                        " gets no gates.",
                        f"Name it in {option('qubits')} to offer gates there.",
                    )
                )
            self.qubits = used.keys() - idealised
        else:
            self.qubits = used.keys() & set(ansatz.qubits)
            if not self.qubits:
                raise self._error(
                    f"{option('qubits')} names none of its qubits ({listing(sorted(used))})"
                )
        self.ticks = range(len(self.graph.ticks))
        if ansatz.ticks is not None:
            self.ticks = self.ticks[slice(*ansatz.ticks)]
            if not self.ticks:
                raise self._error(f"{option('ticks')} selects no tick; {self._tick_range()}")

    def _error(self, cause: str, remedy: str = "") -> InputError:
        return InputError(f"{cause}.", remedy, source=self.graph.circuit.source)

    def _tick_range(self) -> str:
        count = len(self.graph.ticks)
        return f"its ticks are 0 to {count - 1}" if count else "it has no TICK"

    def all(self) -> list[Offer]:
        offers = [offer for gate in self.ansatz.gates for offer in self._listed(gate)]
        for kind in self.ansatz.kinds:
            if kind.name in CROSSING_KINDS:
                offers += self._across_measurements(kind)
            elif kind.arity == 1:
                offers += self._offered(kind.order, ((site,) for site in self._all_sites))
            elif self.ansatz.radius is not None or not (self.ansatz.blocks or self.ansatz.mirror):
                offers += self._within_radius(kind)
        for order, qubits in self._paired():
            if self.qubits.issuperset(qubits):
                offers += self._offered(order, self._together(qubits))
        return offers

    @cached_property
    def _all_sites(self) -> list[Site]:
        sites = [site for qubit in sorted(self.qubits) for site in self.sites.on(qubit)]
        if ideal := self._ideal_start():
            kept = [site for site in sites if site.end not in ideal]
            if len(kept) < len(sites):
                self.notices.append(
                    Notice(
                        "The noiseless MPP lines at the start are taken as one ideal preparation,"
                        " so no gate goes between them."
                    )
                )
            sites = kept
        if self.ansatz.ticks is None:
            return sites
        first, last = self.graph.ticks[self.ticks[0]], self.graph.ticks[self.ticks[-1]]
        return [site for site in sites if site.start <= last and first <= site.end]

    def _ideal_start(self) -> set[Place]:
        """In a noisy circuit, the places of the joint measurements that precede all noise."""
        lines = self.graph.circuit.unrolled()
        first = next((index for index, line in enumerate(lines) if is_noisy_line(line)), 0)
        early = takewhile(lambda record: record.place < place_at(first), self.graph.records)
        return {record.place for record in early if len(record.qubits) > 1 and record.bit < 0}

    @cached_property
    def _nearby(self) -> Nearby:
        radius = 1 if self.ansatz.radius is None else self.ansatz.radius
        return Nearby(self.graph, self._all_sites, radius)

    def _offered(self, order: int, groups: Iterable[tuple[Site, ...]]) -> Iterator[Offer]:
        ticks = None if self.ansatz.ticks is None else [self.graph.ticks[t] for t in self.ticks]
        for group in groups:
            start, end = group[0].start, group[0].end
            for site in group[1:]:
                start, end = max(start, site.start), min(end, site.end)
            if ticks is None:
                yield tuple.__new__(Offer, (order, group, start, end, ()))
            elif (first := bisect_left(ticks, start)) < (stop := bisect_right(ticks, end)):
                yield Offer(order, group, ticks[first], ticks[stop - 1])

    def _together(self, qubits: Sequence[int]) -> Iterator[tuple[Site, ...]]:
        """The sites of these qubits, at every moment at which one of them changes."""
        for place in sorted({site.start for qubit in qubits for site in self.sites.on(qubit)}):
            group = tuple(filter(None, (self.sites.at(qubit, place) for qubit in qubits)))
            if len(group) == len(qubits):
                yield group

    def _paired(self) -> Iterator[tuple[int, tuple[int, ...]]]:
        """The qubits that blocks and a fold join, with CZ and CCZ unless the ansatz has others."""
        blocks, mirror = self.ansatz.blocks, self.ansatz.mirror or {}
        kinds = [k for k in self.ansatz.kinds if k.arity > 1 and k.name not in CROSSING_KINDS]
        for arity, order in [(k.arity, k.order) for k in kinds] or [(2, 2), (3, 2)]:
            for chosen in combinations(blocks, arity):
                yield from ((order, qubits) for qubits in zip(*chosen, strict=True))
        order = max((kind.order for kind in kinds if kind.arity == 2), default=2)
        yield from ((order, (qubit, image)) for qubit, image in mirror.items() if qubit < image)

    def _within_radius(self, kind: GateKind) -> Iterator[Offer]:
        sites, nearby = self._all_sites, self._nearby
        sample = sites[:: max(1, len(sites) // 50)]
        partners = [len(nearby.partners(site)) for site in sample]
        # Each pair has two leaders and each triple three; about half of the pairs of partners fit.
        each = [n / 2 if kind.arity == 2 else n * n / 24 for n in partners]
        size = sum(each) * len(sites) / max(1, len(sample))
        if size > MAX_MULTI_QUBIT_OFFERS:
            raise self._error(
                f"{kind.name} within radius {nearby.radius} means about {size:,.0f} ansatz gates,"
                f" and at most {MAX_MULTI_QUBIT_OFFERS:,} can be searched",
                f"{_narrow_it()}, or pair up qubits with {option('blocks')} or"
                f" {option('ansatz_file')}.",
            )
        groups = (group for site in sites for group in nearby.groups(site, kind.arity))
        return self._offered(kind.order, groups)

    def _listed(self, gate: AnsatzGate) -> Iterator[Offer]:
        if late := [tick for tick in gate.ticks or () if tick >= len(self.graph.ticks)]:
            raise self._error(f"the ansatz names tick {listing(late)}, but {self._tick_range()}")
        if not self.qubits.issuperset(gate.qubits + gate.after):
            return
        if gate.after:
            yield from self._listed_across(gate)
        elif gate.ticks is None:
            yield from self._offered(gate.order, self._together(gate.qubits))
        else:
            for place in (self.graph.ticks[tick] for tick in gate.ticks if tick in self.ticks):
                group = tuple(filter(None, (self.sites.at(qubit, place) for qubit in gate.qubits)))
                if len(group) == len(gate.qubits):
                    yield Offer(gate.order, group, place, place)

    @cached_property
    def _afters(self) -> dict[Place, dict[int, Site]]:
        """By the place of its line, and by qubit: the bit after each X measurement on offer."""
        afters: dict[Place, dict[int, Site]] = defaultdict(dict)
        measured = Counter((line_of(r.place), q) for r in self.graph.records for q in r.qubits)
        for crossing in self.graph.crossings:
            in_time = self.ansatz.ticks is None or self.graph.tick_at(crossing.place) in self.ticks
            once = measured[line_of(crossing.place), crossing.qubit] == 1
            if in_time and once and crossing.qubit in self.qubits:
                if site := self.sites.after(crossing):
                    afters[site.start][site.qubit] = site
        return afters

    def _listed_across(self, gate: AnsatzGate) -> Iterator[Offer]:
        matched = False
        for place, afters in self._afters.items():
            on_time = gate.ticks is None or self.graph.tick_at(place) in gate.ticks
            if on_time and afters.keys() >= set(gate.after):
                matched = True
                before = tuple(filter(None, (self.sites.at(qubit, place) for qubit in gate.qubits)))
                if len(before) == len(gate.qubits):
                    yield Offer(
                        gate.order,
                        before + tuple(map(afters.__getitem__, gate.after)),
                        place,
                        place,
                    )
        if not matched and self.ansatz.ticks is None:
            raise self._error(
                f"the ansatz has 'after': {list(gate.after)}, but at the ticks it names no line"
                " measures those qubits in the X basis and then goes on using them"
            )

    def _across_measurements(self, kind: GateKind) -> Iterator[Offer]:
        if not self._afters:
            self.notices.append(
                Notice(
                    f"{kind.name} has no place: it needs a one-qubit X measurement whose qubit is"
                    " used again without a separate reset."
                )
            )
        count = 0
        for place, afters in self._afters.items():
            for qubit, after in afters.items():
                before = self.sites.at(qubit, place)
                if before is None:
                    continue
                groups = [(before, after)]
                near = (self.sites.at(other, place) for other in self._neighbours(kind, before))
                if kind.name == "FOURIER":
                    yield Offer(4, groups.pop(), place, place)
                    groups = [(site, after) for site in near if site and site.qubit in afters]
                elif kind.name == "CH":
                    groups = [(site, before, after) for site in near if site]  # type: ignore[misc]
                count += len(groups)
                if count > MAX_MULTI_QUBIT_OFFERS:
                    raise self._error(
                        f"{kind.name} means more than {MAX_MULTI_QUBIT_OFFERS:,} ansatz gates",
                        f"{_narrow_it()}.",
                    )
                yield from (Offer(kind.order, group, place, place) for group in groups)

    def _neighbours(self, kind: GateKind, site: Site) -> list[int]:
        """The qubits that a measurement may be coupled to: its peers in the blocks, or nearby."""
        if kind.name not in ("FOURIER", "CH"):
            return []
        peers = [row for row in zip(*self.ansatz.blocks, strict=True) if site.qubit in row]
        qubits = {qubit for row in peers for qubit in row} & self.qubits
        if self.ansatz.radius is not None or not self.ansatz.blocks:
            qubits |= {other.qubit for other in self._nearby.partners(site)}
        return sorted(qubits - {site.qubit})
