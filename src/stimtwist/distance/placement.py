"""Whether a placement of gates keeps the fault distance, and the search for one that does."""

from collections.abc import Iterator
from itertools import islice

from stimtwist.algebra.polynomial import Polynomial, add
from stimtwist.distance.descriptions import describe_fault
from stimtwist.distance.preparing import STAND_IN_NOISE
from stimtwist.emit.closing import standing_action
from stimtwist.emit.decorate import Style, decorated
from stimtwist.emit.insert import Noise
from stimtwist.graph.rounds import Rounds
from stimtwist.graph.wires import Wires
from stimtwist.search.circuits.cheapest import Cheapest, ValidGates
from stimtwist.search.circuits.columns import Columns, Gate
from stimtwist.search.circuits.sites import Offer
from stimtwist.search.costs import Costs
from stimtwist.support.errors import InputError, Notice
from stimtwist.support.wording import command, option
from stimtwist.text.circuit import Circuit
from stimtwist.text.noise import is_noisy, with_uniform_noise

_MOST_STEPS = 30_000  # of a graph that is tried against single faults unasked
_QUICK_BUDGET = 3 * 10**8  # of the search for a lost distance, in its steps
_MOST_TRIES = 12  # for each way of steering


class Placement:
    """Tests placements of one logical gate on the circuit closed by its ideal inverse."""

    def __init__(self, cheapest: Cheapest, logical: Polynomial, noise: Noise) -> None:
        self.cheapest, self.logical, self.noise = cheapest, logical, noise
        self.sites = cheapest.sites
        self.complex = self.sites.complex

    def closed(self, gates: list[Gate], logical: Polynomial) -> Circuit:
        inverse = add(logical, standing_action(self.complex))
        style = Style(
            "text",
            self.noise,
            inverse,
            self.sites.postselect_random,
            confirm=False,
        )
        circuit = decorated(self.complex, gates, style)
        noisy = is_noisy(self.complex.circuit)
        return circuit if noisy else with_uniform_noise(circuit, STAND_IN_NOISE)

    def warnings(self, gates: list[Gate], name: str) -> list[Notice]:
        """Says so if one fault breaks the gate, or if that could not be tried."""
        from stimtwist.distance.bounds import single_fault

        if not self.complex.names or not set(self.complex.names) & set(
            self.complex.graph.observables
        ):
            return []
        if len(self.complex.graph.steps) > _MOST_STEPS:
            return [
                Notice(
                    "The circuit is large, so single faults were not tried.",
                    f"Use {command('distance')}.",
                )
            ]
        try:
            fault = single_fault(self.closed(gates, self.logical))
        except InputError:
            return [
                Notice(
                    f"Single faults were not tried on logical {name}:"
                    " its distance is not defined here."
                )
            ]
        if fault is None:
            return []
        if own := single_fault(self.closed([], {})):
            return [
                Notice(
                    "Warning: a single fault breaks every gate here, as it does the circuit itself:"
                    f" {describe_fault(own)}."
                )
            ]
        return [
            Notice(
                f"Warning: a single fault breaks logical {name}: {describe_fault(fault)}.",
                f"Try decorating with {option('min_distance', 2)}.",
            )
        ]

    def loss(self, gates: list[Gate]) -> list[Notice]:
        """Says so if the gates lower the distance, or if a short search cannot tell."""
        from stimtwist.distance.bounds import quick_bounds

        if not set(self.complex.names) & set(self.complex.graph.observables):
            return []
        after = quick_bounds(self.closed(gates, self.logical), _QUICK_BUDGET)
        if after.harmless:
            return []
        before = quick_bounds(self.closed([], {}), _QUICK_BUDGET)
        if after.upper is not None and after.upper < before.lower:
            old = f"{before.lower}" if before.exact else f"at least {before.lower}"
            new = f"{after.upper}" if after.exact else f"at most {after.upper}"
            cause = f"Warning: these gates lower the fault distance from {old} to {new}."
            return [Notice(cause, f"Try {option('min_distance', after.upper + 1)}.")]
        if before.upper is not None and after.lower >= before.upper:
            return []
        cause = (
            f"The fault distance is at least {after.lower}, and may be lower than without gates."
        )
        return [Notice(cause, f"{command('distance')} searches for longer.")]

    def safest(self, first: list[Gate], costs: Costs, distance: int) -> list[Gate]:
        """The first placement, from cheap to dear, that takes `distance` faults to break.

        If none does, this is the first that takes the most, and flags must do the rest.
        """
        from stimtwist.distance.bounds import harmful_set

        if distance == 1:
            return first
        if not self.complex.graph.observables:
            raise InputError(
                "A fault distance needs observables.", f"Add them with {command('annotate')}."
            )
        if faults := harmful_set(self.closed([], {}), distance - 1):
            distance = len(faults)  # No placement does better than the bare circuit.
        tried: list[list[Gate]] = []
        best, most = first, 0
        for gates in self._candidates(first, costs):
            if gates not in tried:
                faults = harmful_set(self.closed(gates, self.logical), distance - 1)
                if faults is None:
                    return gates
                tried.append(gates)
                best, most = (gates, len(faults)) if len(faults) > most else (best, most)
        return best

    def _candidates(self, first: list[Gate], costs: Costs) -> Iterator[list[Gate]]:
        """Then gates at one tick, gates on the data alone, and gates off the sites that failed."""
        yield first
        cheapest, logical = self.cheapest, self.logical
        yield from islice(cheapest.at_single_ticks(logical, costs), _MOST_TRIES)
        offers = [offer for column in cheapest.valid.columns.offers for offer in column]
        wires = Wires(self.sites.graph)
        rounds = Rounds(wires)

        def on_data(offer: Offer | Gate) -> bool:
            return all(rounds.is_data(wires.wire_of[site.bit]) for site in offer.sites)

        def within(chosen: list[Offer]) -> Cheapest:
            return Cheapest(ValidGates(Columns(self.sites, chosen)))

        data = within(list(filter(on_data, offers)))
        if gates := data.best(logical, costs):
            yield gates
            yield from islice(data.at_single_ticks(logical, costs), _MOST_TRIES)
        gates = first
        for _ in range(_MOST_TRIES):
            costly = [gate for gate in gates if gate.turns.denominator * len(gate.sites) > 2]
            banned = {gate.sites for gate in [g for g in costly if not on_data(g)] or costly[:1]}
            offers = [offer for offer in offers if offer.sites not in banned]
            if not (gates := within(offers).best(logical, costs)):
                return
            yield gates
