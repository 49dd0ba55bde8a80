"""How a decorated circuit stands up to noise: its fault distance, and its exact sampler."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, cast

from stimtwist.api.decoders import SingleFaults, decode_single_faults
from stimtwist.api.distance_json import (
    DistanceJson,
    GroupJson,
    LeadingTermJson,
    ListingJson,
    PlaceJson,
    explanation_json,
    fault_json,
)
from stimtwist.api.report import Report
from stimtwist.distance.descriptions import describe_fault, describe_place
from stimtwist.distance.narrative import narrative
from stimtwist.distance.preparing import prepared
from stimtwist.support import validate
from stimtwist.support.errors import InputError, NoSuchGateError, Notice
from stimtwist.support.wording import option, plural
from stimtwist.text.circuit import Circuit, CircuitLike, load
from stimtwist.text.parser import MAX_OPERATIONS

if TYPE_CHECKING:
    import sinter

    from stimtwist.distance.bounds import Bounds
    from stimtwist.distance.explanation import Explanation
    from stimtwist.distance.harmful_sets import Listing
    from stimtwist.sampling.sampler import Sampler
    from stimtwist.study.postselection import Detectors

_PLACES_SHOWN = 10


def compile_sampler(
    circuit: CircuitLike, seed: int | None = None, *, max_operations: float = MAX_OPERATIONS
) -> "Sampler":
    """An exact sampler for a noisy circuit with any number of T, CS and CCZ gates.

    `sample(shots, bit_packed=False)` gives detector and observable flips as stim does, and
    `count(shots)` gives shots, discards and errors with every detector postselected.

    Raises:
        InputError: A detector or observable is random, or a gate lies above the third level.
    """
    from stimtwist.sampling.sampler import Sampler

    return Sampler(load(circuit, max_operations), seed)


class DistanceResult(Report):
    """Bounds on the fewest faults that can flip an observable with every detector silent.

    Attributes:
        lower: Proven by exhaustive search: fewer faults do no harm.
        upper: The size of the witness, or None if none was found.
        witness: Its faults, each with `line`, `tick`, `qubits` and `pauli`.
        leading_term: If the search was exhaustive, the postselected error rate at low noise:
            `rate` = `coefficient` * `p` ** `power`.
        backbone: `lower` and `upper` when faults pass through non-Clifford gates unchanged.
        all: If asked for, every smallest harmful set: `kinds`, `groups` and `places`.
        decoded: If a decoder was named, what it makes of each single fault.
        circuit: The circuit that was searched, with any closing and noise that were added.
    """

    def __init__(
        self,
        circuit: Circuit,
        bounds: "Bounds",
        notices: list[Notice],
        decoded: SingleFaults | None = None,
    ) -> None:
        self.circuit, self.notices, self._bounds = circuit, notices, bounds
        self.lower, self.upper, self.witness = bounds.lower, bounds.upper, bounds.witness
        self.leading_term, self.backbone = bounds.leading_term, bounds.backbone or bounds
        self.all, self.decoded = bounds.smallest, decoded

    @cached_property
    def explanation(self) -> "Explanation | None":
        """Why the witness does harm: the `gates` that it crosses, and its `silent_chance`."""
        from stimtwist.distance.explanation import explained

        return explained(self.circuit, self.witness) if self.witness else None

    def witness_circuit(self) -> Circuit:
        """The circuit without noise, and with just the witness's faults."""
        from stimtwist.faults.channels import with_only_faults

        if not self.witness:
            raise NoSuchGateError("No harmful set of faults was found, so there is no witness.")
        return with_only_faults(self.circuit, self.witness)

    def to_json(self) -> DistanceJson:
        """The result as `stimtwist distance --json` prints it."""
        term = self.leading_term
        return {
            "lower": self.lower,
            "upper": self.upper,
            "witness": list(map(fault_json, self.witness)),
            "leading_term": cast(LeadingTermJson, term._asdict()) if term else None,
            "harmless": self._bounds.harmless,
            "backbone": {
                "lower": self.backbone.lower,
                "upper": self.backbone.upper,
                "artificial": self.backbone.artificial,
            },
            "explanation": explanation_json(self.explanation) if self.explanation else None,
            "all": _listing_json(self.all) if self.all else None,
            "decoded": self.decoded.to_json() if self.decoded else None,
            "notices": list(map(str, self.notices)),
        }

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            ("Fault distance", _bounds_text(self._bounds)),
        ]
        if self.backbone.witness is not self.witness:  # A Clifford circuit is its own backbone.
            rows.append(
                ("Backbone", f"{_bounds_text(self.backbone)}, with the Clifford gates kept")
            )
        if term := self.leading_term:
            rate = f"{term.coefficient:.4g} p^{term.power} = {term.rate:.3g} at p = {term.p:g}"
            rows.append(("Leading error rate", rate))
        rows += [(f"Witness fault {k}", describe_fault(f)) for k, f in enumerate(self.witness, 1)]
        if self.explanation:
            rows += narrative(self.explanation)
        if self.decoded:
            rows += [
                (name, text)
                for name, _, text in (
                    line.partition(": ") for line in str(self.decoded).splitlines()
                )
            ]
        return rows + (_listing_rows(self.all) if self.all else [])


def _listing_json(found: "Listing") -> ListingJson:
    return {
        "kinds": [list(map(fault_json, faults)) for faults in found.kinds],
        "groups": [cast(GroupJson, {**g._asdict(), "kinds": [*g.kinds]}) for g in found.groups],
        "places": [cast(PlaceJson, {**p._asdict(), "qubits": [*p.qubits]}) for p in found.places],
    }


def _listing_rows(found: "Listing") -> list[tuple[str, str]]:
    sets = sum(group.count for group in found.groups)
    rows = [("Smallest harmful sets", f"{sets:,}, in {plural(len(found.groups), 'group')}")]
    for number, place in enumerate(found.places[:_PLACES_SHOWN], 1):
        qubits = f"qubit{'s' * (len(place.qubits) > 1)} {' '.join(map(str, place.qubits))}"
        what = f"the noise on {qubits}" if place.qubits else "the noise"
        where = describe_place(place.line, place.tick)
        rows.append(
            (f"Weak place {number}", f"{place.share:.1%} of the rate needs {what} at {where}")
        )
    for number, group in enumerate(found.groups):
        kinds = " + ".join(f"kind {kind}" for kind in group.kinds)
        sets_text = f"{plural(group.count, 'set')}, each harmful with chance {group.harm:.3g}"
        rows.append((f"Group {number}", f"{group.share:.1%} of the rate: {kinds} ({sets_text})"))
    for number, faults in enumerate(found.kinds):
        rows.append((f"Kind {number}", "; or ".join(map(describe_fault, faults))))
    return rows


def _bounds_text(bounds: "Bounds") -> str:
    if bounds.harmless:
        return "none: no set of this noise's faults flips an observable unseen"
    if bounds.artificial:
        return "not defined: without its gates, the circuit has random detectors or observables"
    if bounds.exact:
        return f"{bounds.lower} (lower and upper bounds meet)"
    upper = "no upper bound found" if bounds.upper is None else f"at most {bounds.upper}"
    return f"at least {bounds.lower}, {upper}"


def distance(
    circuit: CircuitLike,
    max_faults: int | None = None,
    *,
    all: bool = False,
    decoder: str | None = None,
    decoding: str | None = None,
    postselect: "Detectors | None" = None,
    custom_decoders: "Mapping[str, sinter.Decoder] | None" = None,
    max_operations: float = MAX_OPERATIONS,
) -> DistanceResult:
    """Bounds on the fault distance of the true circuit and of its backbone.

    A circuit whose gates make an observable random is first closed by their ideal inverse. A
    noiseless one gets uniform noise. The result's `notices` say so.

    Args:
        circuit: A stim.Circuit, Circuit, path or text.
        max_faults: Try all sets of up to this many faults; by default, up to a minute of work.
        all: List every smallest harmful set, ranked by its share of the error rate.
        decoder, decoding: With either, every single fault is also tried through a decoder, as in
            `decode_single_faults`. The bounds stay those for postselecting every detector.
        postselect, custom_decoders: For that decoder, as in `run_study`.
        max_operations: The largest circuit to accept, after unrolling.
    """
    from stimtwist.distance.bounds import fault_distance

    if max_faults is not None:
        max_faults = validate.whole_number(max_faults, "The number of faults", 0)
    loaded = load(circuit, max_operations)
    decoded = None
    if decoder is not None or decoding is not None:
        decoded = decode_single_faults(
            loaded,
            decoder,
            decoding="just-in-time" if decoding is None else decoding,
            postselect=postselect,
            custom_decoders=custom_decoders,
            max_operations=max_operations,
        )
    elif postselect is not None or custom_decoders is not None:
        given = option("custom_decoders" if postselect is None else "postselect")
        raise InputError(
            f"{given} is for the trial of a decoder. The distance postselects every detector.",
            f"Name one, as in {option('decoder', 'pymatching')}, or leave it out.",
        )
    searched, notices = prepared(loaded)
    notices = [*loaded.notices, *notices]
    bounds = fault_distance(searched, max_faults, list_all=all)
    if all and not (bounds.smallest or bounds.harmless):
        notices.append(
            Notice(
                "The distance is not known, so its harmful sets cannot be listed.",
                f"Try {option('max_faults', bounds.upper or bounds.lower)}.",
            )
        )
    notices = list(dict.fromkeys(notices + (decoded.notices if decoded else [])))
    return DistanceResult(searched, bounds, notices, decoded)
