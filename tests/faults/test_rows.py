import random
from functools import reduce

import numpy as np

from stimtwist.faults import rows as rows_module
from stimtwist.faults.rows import Rows


def as_sets(rows):
    assert all(row == sorted(set(row)) for row in rows)
    return [set(row) for row in rows]


def test_rows_act_like_sets(monkeypatch):
    monkeypatch.setattr(rows_module, "_ENTRIES_AT_ONCE", 16)
    chance = random.Random(0)
    a, b = ([set(chance.sample(range(20), k % 7)) for k in range(20)] for _ in range(2))
    rows = Rows.of(a)
    assert as_sets(rows) == a
    assert as_sets(rows ^ Rows.of(b[::-1])) == [x ^ y for x, y in zip(a, b[::-1], strict=True)]
    assert as_sets(rows.sums(Rows.of(b))) == [
        reduce(set.__xor__, [a[k] for k in y], set()) for y in b
    ]
    assert as_sets(rows.take([3, 3, 0])) == [a[3], a[3], a[0]]
    assert as_sets(rows.split(9)[1]) == [{k - 9 for k in x if k >= 9} for x in a]
    dense = np.array([[k in x for k in range(20)] for x in a])
    assert np.array_equal(rows.transposed(20).to_csr(20).toarray(), dense.T)
    assert np.array_equal(rows.packed(11), np.packbits(dense[:, :11], axis=1, bitorder="little"))


def test_repeated_entries_cancel_and_tables_may_be_empty():
    assert list(Rows.of([[5, 1, 5, 5, 2, 2], []])) == [[1, 5], []]
    assert list(Rows.of([[1]]).sums(Rows.of([]))) == []
