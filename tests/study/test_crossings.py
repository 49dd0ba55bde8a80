import pytest

from stimtwist.api.studies import Study
from stimtwist.study.rates import Row, rate


def study(strengths, shots):
    """Rates of (p / 0.004)^(size / 2) / 10, which all cross at 0.004."""
    rows = []
    for size in (7, 3, 5):
        for p in strengths:
            errors = round(shots * (p / 0.004) ** (size / 2) / 10)
            counts = shots, 0, errors, 0, 1.0, rate(0, shots), rate(errors, shots)
            rows.append(Row(f"d{size}", "", "exact", p, "stimtwist", "", *counts, detectors=size))
    return Study(rows, [], [], 0)


def test_each_size_crosses_the_next():
    sure, unsure = (study([0.002, 0.003, 0.005, 0.006], shots) for shots in (10**7, 10**4))
    assert [(each.smaller, each.larger) for each in sure.crossings] == [("d3", "d5"), ("d5", "d7")]
    for narrow, wide in zip(sure.crossings, unsure.crossings, strict=True):
        assert narrow.p == pytest.approx(0.004, rel=1e-3)
        assert wide.low < narrow.low < 0.004 < narrow.high < wide.high
    assert "d3 and d5 cross at p = 0.004 [" in str(sure)
    assert sure.to_json()["crossings"][0]["p"] == sure.crossings[0].p


def test_no_crossing_is_made_up_beyond_the_sweep():
    assert study([0.001, 0.002, 0.003], 10**6).crossings == []
    assert study([0.005, 0.006], 10**6).crossings == []
    assert study([0.002, 0.0041], 300).crossings[0].high is None
