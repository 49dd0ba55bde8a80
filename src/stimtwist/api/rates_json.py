"""The shape of what `RateResult.to_json` returns."""

from typing import TypedDict

from stimtwist.api.study_json import RateJson
from stimtwist.study.rare.rows import RateRow, Term
from stimtwist.study.rates import Rate


class ShareJson(RateJson):
    faults: int
    counted: bool
    or_more: bool


class TermJson(RateJson):
    power: int
    exact: bool


class RateRowJson(TypedDict):
    p: float
    acceptance: RateJson
    error_rate: RateJson | None
    shares: list[ShareJson]
    precise: bool
    method: str


class RatesJson(TypedDict):
    rows: list[RateRowJson]
    series: list[TermJson]
    curve: list[RateRowJson]
    precision: float
    confidence: float
    seed: int
    notices: list[str]


def _ends(rate: Rate) -> RateJson:
    return {"value": rate.value, "low": rate.low, "high": rate.high}


def row_json(row: RateRow) -> RateRowJson:
    return {
        "p": row.p,
        "acceptance": _ends(row.acceptance),
        "error_rate": _ends(row.error_rate) if row.error_rate else None,
        "shares": [
            {"faults": s.faults, **_ends(s.share), "counted": s.counted, "or_more": s.or_more}
            for s in row.shares
        ],
        "precise": row.precise,
        "method": row.method,
    }


def term_json(term: Term) -> TermJson:
    return {"power": term.power, **_ends(term.coefficient), "exact": term.exact}
