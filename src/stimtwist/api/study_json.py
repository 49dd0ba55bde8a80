"""The shape of what `Study.to_json` returns."""

from typing import TypedDict


class RateJson(TypedDict):
    value: float
    low: float
    high: float


class GapJson(TypedDict):
    gap: int
    kept: int
    errors: int
    attempts: float
    error_rate: RateJson


class CrossingJson(TypedDict):
    smaller: str
    larger: str
    model: str
    p: float
    low: float | None
    high: float | None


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
    decoding: str | None
    gaps: list[GapJson]
    detectors: int


class StudyJson(TypedDict):
    rows: list[RowJson]
    crossings: list[CrossingJson]
    left_out: list[dict[str, str]]
    notices: list[str]
    confidence: float
    seed: int
