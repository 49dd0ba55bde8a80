"""The shape of what `Study.to_json` returns."""

from typing import TypedDict


class RateJson(TypedDict):
    value: float
    low: float
    high: float


class RowJson(TypedDict):
    circuit: str
    digest: str
    model: str
    p: float | None
    decoder: str
    strong_id: str
    shots: int
    discards: int
    errors: int
    undecodable: int
    seconds: float
    discard_rate: RateJson | None
    error_rate: RateJson | None


class StudyJson(TypedDict):
    rows: list[RowJson]
    left_out: list[dict[str, str]]
    notices: list[str]
    confidence: float
    seed: int
