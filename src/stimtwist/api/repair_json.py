"""The shape of what `RepairResult.to_json` returns."""

from typing import TypedDict

from stimtwist.api.study_json import RateJson


class StandingJson(TypedDict):
    distance: int
    error_rate: RateJson | None
    attempts: RateJson | None


class AddedJson(TypedDict):
    flags: int
    trivial_gates: int
    qubits: int
    reused_qubits: int
    gates: int
    ticks: int


class RepairJson(TypedDict):
    reached: bool
    added: AddedJson
    before: StandingJson
    after: StandingJson
    missing: str
    notices: list[str]
