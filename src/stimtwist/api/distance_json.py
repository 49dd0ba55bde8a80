"""The shape of what `DistanceResult.to_json` returns."""

from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from stimtwist.api.decoders import SingleFaultsJson
    from stimtwist.distance.explanation import Explanation, Flips
    from stimtwist.faults.channels import Fault


class FaultJson(TypedDict):
    line: int
    tick: int
    qubits: list[int]
    pauli: str
    record: int | None


class LeadingTermJson(TypedDict):
    coefficient: float
    power: int
    p: float
    rate: float


class BackboneJson(TypedDict):
    lower: int
    upper: int | None
    artificial: bool


class GroupJson(TypedDict):
    kinds: list[int]
    count: int
    harm: float
    rate: float
    share: float


class PlaceJson(TypedDict):
    line: int
    tick: int
    qubits: list[int]
    share: float


class ListingJson(TypedDict):
    kinds: list[list[FaultJson]]
    groups: list[GroupJson]
    places: list[PlaceJson]


class FlipsJson(TypedDict):
    detectors: list[int]
    observables: list[int]


class FaultEffectJson(FlipsJson):
    gates: int


class LeftoverJson(TypedDict):
    name: str
    qubits: list[int]


class CrossedGateJson(LeftoverJson):
    line: int
    tick: int
    flipped: list[int]
    leaves: list[LeftoverJson]


class KickJson(TypedDict):
    gate: int
    qubits: list[int]


class ExplanationJson(TypedDict):
    faults: list[FaultEffectJson]
    flips: FlipsJson
    gates: list[CrossedGateJson]
    random: FlipsJson
    silent_chance: float
    error_chance: float
    kicks: list[KickJson]
    with_s: FlipsJson | None


class DistanceJson(TypedDict):
    lower: int
    upper: int | None
    witness: list[FaultJson]
    leading_term: LeadingTermJson | None
    harmless: bool
    backbone: BackboneJson
    explanation: ExplanationJson | None
    all: ListingJson | None
    decoded: "SingleFaultsJson | None"
    notices: list[str]


def _flips_json(flips: "Flips") -> FlipsJson:
    return {"detectors": [*flips.detectors], "observables": [*flips.observables]}


def explanation_json(why: "Explanation") -> ExplanationJson:
    return {
        "faults": [{**_flips_json(fault.flips), "gates": fault.gates} for fault in why.faults],
        "flips": _flips_json(why.flips),
        "gates": [
            {
                "line": gate.line,
                "tick": gate.tick,
                "name": gate.name,
                "qubits": [*gate.qubits],
                "flipped": [*gate.flipped],
                "leaves": [{"name": name, "qubits": [*qubits]} for name, qubits in gate.leaves],
            }
            for gate in why.gates
        ],
        "random": _flips_json(why.random),
        "silent_chance": why.silent_chance,
        "error_chance": why.error_chance,
        "kicks": [{"gate": kick.gate, "qubits": [*kick.qubits]} for kick in why.kicks],
        "with_s": None if why.with_s is None else _flips_json(why.with_s),
    }


def fault_json(fault: "Fault") -> FaultJson:
    return {
        "line": fault.line,
        "tick": fault.tick,
        "qubits": [*fault.qubits],
        "pauli": fault.pauli,
        "record": fault.record,
    }
