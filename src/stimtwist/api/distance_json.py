"""The shape of what `DistanceResult.to_json` returns."""

from typing import TypedDict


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


class DistanceJson(TypedDict):
    lower: int
    upper: int | None
    witness: list[FaultJson]
    leading_term: LeadingTermJson | None
    harmless: bool
    backbone: BackboneJson
    all: ListingJson | None
    notices: list[str]
