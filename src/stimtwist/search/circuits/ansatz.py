"""The gates on offer in a circuit."""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import combinations

from stimtwist.search.ansatz_file import AnsatzGate
from stimtwist.search.circuits.dressing import dressing_places
from stimtwist.search.circuits.feed_forward import controlled_offers, own_gates
from stimtwist.search.circuits.idealised import outside_ideal_stretches
from stimtwist.search.circuits.nearby import Nearby
from stimtwist.search.circuits.sites import Offer, Site, SiteOffers, Sites, SiteTable
from stimtwist.search.circuits.stack import Stack, stack_by_blocks, stack_by_coordinates
from stimtwist.search.gate_kinds import CROSSING_KINDS, GateKind
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import listing, option
from stimtwist.text.noise import noiseless_qubits
from stimtwist.text.places import Place, line_of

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
    stack: bool = False
    feed_forward: bool = False

    @property
    def named_qubits(self) -> set[int]:
        """Those in the listed gates and in the blocks."""
        listed = (gate.qubits + gate.after for gate in self.gates)
        return {qubit for qubits in (*listed, *self.blocks) for qubit in qubits}

    @property
    def chosen_qubits(self) -> frozenset[int] | None:
        """The qubits that may take gates, if the user restricted them."""
        if self.qubits is None and self.kinds:
            return None
        return frozenset(self.named_qubits.union(self.qubits or ()))


class Extent(IntEnum):
    """Which gates across layers to list. Those at one quiet tick are always among them."""

    AT_RESETS = 0  # those on an ancilla just after its X reset
    DRESSING = 1  # those on such an ancilla at any time
    ALL = 2


def _narrow_it() -> str:
    return f"Narrow it with {option('ticks')}, {option('qubits')} or a smaller {option('radius')}"


class Offers:
    """Lists an ansatz's gates on the sites of one circuit."""

    def __init__(self, sites: Sites, ansatz: Ansatz) -> None:
        self.sites, self.ansatz, self.graph = sites, ansatz, sites.graph
        self.notices: list[Notice] = []
        if ansatz.feed_forward and sites.postselect_random:
            raise InputError(
                f"{option('feed_forward')} takes the place of {option('postselect_random')}.",
                "Give only one of them.",
            )
        used = self.graph.segments
        named = ansatz.named_qubits
        if absent := sorted(named - used.keys()):
            raise self._error(f"the ansatz names qubit {listing(absent)}, which no gate touches")
        idealised = noiseless_qubits(self.graph.circuit, used) - named
        self._real = (used.keys() - idealised) | (used.keys() & set(ansatz.qubits or ()))
        if ansatz.qubits is None:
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

    def all(self, extent: Extent = Extent.ALL) -> list[Offer]:
        offers = [offer for gate in self.ansatz.gates for offer in self._listed(gate)]
        for kind in self.ansatz.kinds:
            if kind.name in CROSSING_KINDS:
                offers += self._across_measurements(kind)
            elif kind.arity == 1:
                offers += self._on_each_site(kind.order)
            elif self._goes_within_layers(kind):
                offers += self._within_radius(kind)
        for arity, order in self._joint_kinds if self._stack else ():
            if extent is Extent.ALL:
                offers += self._stacked(arity, order)
            else:
                offers += self._narrowly_stacked(arity, order, extent)
        for order, qubits in self._paired():
            if self.qubits.issuperset(qubits):
                offers += self._offered(order, self._together(qubits))
        if self.ansatz.feed_forward:
            offers += controlled_offers(self.sites, offers + own_gates(self.sites), self._real)
        return offers

    def lazily(self, extent: Extent) -> Sequence[Offer]:
        """As `all`. The offers of a lone one-qubit gate are made only when they are read."""
        ansatz = self.ansatz
        extras = ansatz.gates or ansatz.blocks or ansatz.mirror or self._stack
        if len(ansatz.kinds) == 1 and not (extras or ansatz.feed_forward or ansatz.ticks):
            (kind,) = ansatz.kinds
            if kind.arity == 1 and kind.name not in CROSSING_KINDS:
                return SiteOffers(kind.order, self._site_table)
        return self.all(extent)

    def _goes_within_layers(self, kind: GateKind) -> bool:
        if self.ansatz.stack and self._stack:
            return kind.arity == 2 or self._stack.layer_count < kind.arity
        return self.ansatz.radius is not None or not (self.ansatz.blocks or self.ansatz.mirror)

    @cached_property
    def _named_joint_kinds(self) -> list[GateKind]:
        return [k for k in self.ansatz.kinds if k.arity > 1 and k.name not in CROSSING_KINDS]

    @cached_property
    def _joint_kinds(self) -> list[tuple[int, int]]:
        """The arity and order of the gates across layers: CZ and CCZ unless others are named."""
        if self._named_joint_kinds:
            return [(kind.arity, kind.order) for kind in self._named_joint_kinds]
        layers = self._stack.layer_count if self._stack else len(self.ansatz.blocks)
        return [(2, 2), (3, 2)][: max(0, layers - 1)]

    @cached_property
    def _stack(self) -> Stack | None:
        circuit, radius = self.graph.circuit, self.ansatz.radius
        if self.ansatz.stack:
            default = 1 if any(kind.arity > 1 for kind in self.ansatz.kinds) else 0
            return stack_by_coordinates(circuit, self._real, default if radius is None else radius)
        if len(self.ansatz.blocks) > 1 and radius:
            return stack_by_blocks(circuit, self.ansatz.blocks, self._real, radius)
        return None

    @cached_property
    def _stacked_sites(self) -> dict[int, list[Site]]:
        """By qubit, for the qubits that have a layer."""
        by_qubit = defaultdict(list)
        for site in self._all_sites if self._stack else ():
            if self._stack and site.qubit in self._stack.layer:
                by_qubit[site.qubit].append(site)
        return dict(by_qubit)

    def _stacked(self, arity: int, order: int, step: int = 1) -> Iterator[Offer]:
        """The gates across layers, or those led by every `step`-th qubit."""
        stack, sites = self._stack, self._stacked_sites
        for qubit in list(sites)[::step]:
            for qubits in stack.groups(qubit, arity, sites) if stack else ():
                if step > 1 or qubit == min(qubits):
                    yield from self._offered(order, _overlapping([sites[q] for q in qubits]))

    @cached_property
    def stacked_count(self) -> int:
        """About how many gates across layers are on offer."""
        if not self._stack:
            return 0
        step = len(self._stacked_sites) // 24 | 1
        counts = (
            sum(1 for _ in self._stacked(arity, order, step)) * step // (arity if step > 1 else 1)
            for arity, order in self._joint_kinds
        )
        return sum(counts)

    @property
    def widest_extent(self) -> Extent:
        """How many of the gates across layers can be searched. Twists take more work for each."""
        limit = MAX_MULTI_QUBIT_OFFERS // (1 if self.sites.readings is None else 5)
        if self.stacked_count <= limit:
            return Extent.ALL
        return Extent.DRESSING if self.stacked_count <= 4 * limit else Extent.AT_RESETS

    def _narrowly_stacked(self, arity: int, order: int, extent: Extent) -> Iterator[Offer]:
        stack, fresh = self._stack, dressing_places(self.graph, extent is Extent.DRESSING)
        every = [site for sites in self._stacked_sites.values() for site in sites]
        if not stack or not every:
            return
        ticks = [self.graph.ticks[t] for t in self.ticks]
        leaders: dict[Place, list[int]] = defaultdict(list)
        for site in every:
            for place in fresh.get(site.bit, ()):
                if site.start <= place <= site.end and (
                    self.ansatz.ticks is None or place in ticks
                ):
                    leaders[place].append(site.qubit)
        if (quiet := _quiet_place(every, ticks or self.graph.moments, stack.layer)) is not None:
            leaders[quiet] = list(self._stacked_sites)
        for place, qubits in sorted(leaders.items()):
            live = {site.qubit: site for site in every if site.start <= place <= site.end}
            waiting = set(live)
            for qubit in filter(live.__contains__, qubits):
                waiting.remove(qubit)
                for group in stack.groups(qubit, arity, waiting):
                    yield Offer(order, tuple(map(live.__getitem__, sorted(group))), place, place)

    def logical_reach(self) -> list[tuple[set[int], ...]] | None:
        """If all gates are CCZ on three layers: the logical variables of each three layers."""
        ansatz, stack, complex_ = self.ansatz, self._stack, self.sites.complex
        only_ccz = [kind.name for kind in ansatz.kinds] == ["CCZ"]
        if not stack or not only_ccz or ansatz.gates or ansatz.blocks or ansatz.mirror:
            return None
        if stack.layer_count < 3:
            return None
        logicals = range(complex_.first_logical, complex_.first_outcome)
        held: dict[object, set[int]] = defaultdict(set)
        for qubit, sites in self._stacked_sites.items():
            variables = (v for site in sites for v in self.sites.parities[site.parity])
            held[stack.layer[qubit]].update(v - logicals.start for v in variables if v in logicals)
        return list(combinations(held.values(), 3))

    @cached_property
    def _all_sites(self) -> list[Site]:
        return list(self._site_table)

    @cached_property
    def _site_table(self) -> SiteTable:
        sites, window = self.sites.table(sorted(self.qubits)), None
        if self.ansatz.ticks is not None:
            window = self.graph.ticks[self.ticks[0]], self.graph.ticks[self.ticks[-1]]
            sites = sites[(sites.starts <= window[1]) & (window[0] <= sites.ends)]
        # A fold acts in mid-round, where phenomenological noise leaves none.
        only_ends = self.ansatz.mirror is not None
        sites, notices = outside_ideal_stretches(self.graph, sites, window, only_ends)
        self.notices += notices
        return sites

    @cached_property
    def _nearby(self) -> Nearby:
        radius = 1 if self.ansatz.radius is None else self.ansatz.radius
        return Nearby(self.graph, self._all_sites, radius)

    def _on_each_site(self, order: int) -> Iterable[Offer]:
        if self.ansatz.ticks is not None:
            return self._offered(order, zip(self._all_sites))
        return SiteOffers(order, self._site_table)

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
        """The qubits that blocks and a fold join."""
        blocks, mirror = self.ansatz.blocks, self.ansatz.mirror or {}
        kinds = self._named_joint_kinds
        for arity, order in self._joint_kinds:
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
        if self._stack:
            qubits |= self._stack.near(site.qubit) & self.qubits
        if self.ansatz.radius is not None or not self.ansatz.blocks:
            qubits |= {other.qubit for other in self._nearby.partners(site)}
        return sorted(qubits - {site.qubit})


def _overlapping(wires: Sequence[Sequence[Site]]) -> Iterator[tuple[Site, ...]]:
    """The ways to take one site of each qubit, all alive together."""
    rests = [iter(sites) for sites in wires]
    group = [next(rest) for rest in rests]
    starts, ends = [site.start for site in group], [site.end for site in group]
    while True:
        end = min(ends)
        if max(starts) <= end:
            yield tuple(group)
        first = ends.index(end)
        if (site := next(rests[first], None)) is None:
            return
        group[first], starts[first], ends[first] = site, site.start, site.end


def _quiet_place(
    sites: Sequence[Site], places: Sequence[Place], layer: Mapping[int, Hashable]
) -> Place | None:
    """A middle one of the places at which most layers are alive, and then fewest sites."""
    starts: dict[Hashable, list[Place]] = defaultdict(list)
    ends: dict[Hashable, list[Place]] = defaultdict(list)
    for site in sites:
        starts[layer[site.qubit]].append(site.start)
        ends[layer[site.qubit]].append(site.end)
    spans = [(sorted(starts[name]), sorted(ends[name])) for name in starts]

    def bustle(k: int) -> tuple[int, int, int]:
        alive = [bisect_right(a, places[k]) - bisect_left(b, places[k]) for a, b in spans]
        off_centre = abs(2 * k - len(places))
        return alive.count(0), sum(alive) + len(sites) * (2 * off_centre > len(places)), off_centre

    return places[min(range(len(places)), key=bustle)] if places else None
