"""How a decorated circuit stands up to noise: its fault distance, and its exact sampler."""

from typing import TYPE_CHECKING, cast

from stimtwist.api.distance_json import DistanceJson, FaultJson, LeadingTermJson
from stimtwist.api.report import Report
from stimtwist.detectors.building import ComplexOptions
from stimtwist.distance.placement import STAND_IN_NOISE, describe_fault
from stimtwist.emit.closing import closed
from stimtwist.graph.basis_choice import judged
from stimtwist.graph.determinism import require_deterministic
from stimtwist.support import validate
from stimtwist.support.errors import NoSuchGateError, Notice
from stimtwist.text.circuit import Circuit, CircuitLike, load
from stimtwist.text.noise import UNIFORM_MODEL, is_noisy, with_uniform_noise
from stimtwist.text.parser import MAX_OPERATIONS

if TYPE_CHECKING:
    from stimtwist.distance.bounds import Bounds
    from stimtwist.sampling.sampler import Sampler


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
        circuit: The circuit that was searched, with any closing and noise that were added.
    """

    def __init__(self, circuit: Circuit, bounds: "Bounds", notices: list[Notice]) -> None:
        self.circuit, self.notices, self._bounds = circuit, notices, bounds
        self.lower, self.upper, self.witness = bounds.lower, bounds.upper, bounds.witness
        self.leading_term, self.backbone = bounds.leading_term, bounds.backbone or bounds

    def witness_circuit(self) -> Circuit:
        """The circuit without noise, and with just the witness's faults."""
        from stimtwist.faults.channels import with_only_faults

        if not self.witness:
            raise NoSuchGateError("No harmful set of faults was found, so there is no witness.")
        return with_only_faults(self.circuit, self.witness)

    def to_json(self) -> DistanceJson:
        """The result as `stimtwist distance --json` prints it."""
        witness: list[FaultJson] = [
            {
                "line": f.line,
                "tick": f.tick,
                "qubits": list(f.qubits),
                "pauli": f.pauli,
                "record": f.record,
            }
            for f in self.witness
        ]
        term = self.leading_term
        return {
            "lower": self.lower,
            "upper": self.upper,
            "witness": witness,
            "leading_term": cast(LeadingTermJson, term._asdict()) if term else None,
            "harmless": self._bounds.harmless,
            "backbone": {
                "lower": self.backbone.lower,
                "upper": self.backbone.upper,
                "artificial": self.backbone.artificial,
            },
            "notices": list(map(str, self.notices)),
        }

    def _rows(self) -> list[tuple[str, str]]:
        rows = [
            ("Fault distance", _bounds_text(self._bounds)),
            ("Backbone", _bounds_text(self.backbone)),
        ]
        if term := self.leading_term:
            rate = f"{term.coefficient:.4g} p^{term.power} = {term.rate:.3g} at p = {term.p:g}"
            rows.append(("Leading error rate", rate))
        return rows + [
            (f"Witness fault {k}", describe_fault(f)) for k, f in enumerate(self.witness, 1)
        ]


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
    circuit: CircuitLike, max_faults: int | None = None, *, max_operations: float = MAX_OPERATIONS
) -> DistanceResult:
    """Bounds on the fault distance of the true circuit and of its backbone.

    A circuit whose gates make an observable random is first closed by their ideal inverse. A
    noiseless one gets uniform noise. The result's `notices` say so.

    Args:
        circuit: A stim.Circuit, Circuit, path or text.
        max_faults: Try all sets of up to this many faults; by default, what some seconds allow.
        max_operations: The largest circuit to accept, after unrolling.
    """
    from stimtwist.distance.bounds import fault_distance

    if max_faults is not None:
        max_faults = validate.whole_number(max_faults, "The number of faults", 0)
    loaded = load(circuit, max_operations)
    notices = list(loaded.notices)
    verdict = judged(loaded)
    require_deterministic(verdict)
    if not is_noisy(loaded):
        loaded = with_uniform_noise(loaded, STAND_IN_NOISE)
        notices.append(
            Notice(f"The circuit has no noise, so it gets p = {STAND_IN_NOISE}. {UNIFORM_MODEL}")
        )
    if verdict.moved_observables():
        loaded = closed(loaded, "text", ComplexOptions(), keep_measured=True)
        notices.append(
            Notice("The circuit is closed by ideal Z checks and its logical gate's inverse.")
        )
    return DistanceResult(loaded, fault_distance(loaded, max_faults), notices)
