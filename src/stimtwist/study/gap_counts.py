"""Gaps in sinter's `custom_counts`: C<gap> counts correct shots, and E<gap> wrong ones."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from stimtwist.study.rates import GapCut, rate

_KEY = re.compile(r"([CE])([0-9]+)")


def gap_counts(gaps: np.ndarray, wrong: np.ndarray) -> Counter[str]:
    """The counts of kept shots with these gaps."""
    keys, counts = np.unique(2 * gaps + wrong, return_counts=True)
    pairs = zip(keys.tolist(), counts.tolist(), strict=True)
    return Counter({f"{'CE'[key % 2]}{key // 2}": count for key, count in pairs})


def gap_cuts(counts: Mapping[str, int], shots: int) -> tuple[GapCut, ...]:
    """What is left if each gap that occurred is the least that is kept, in increasing order."""
    kept: Counter[int] = Counter()
    errors: Counter[int] = Counter()
    for key, count in counts.items():
        if match := _KEY.fullmatch(key):
            kept[int(match[2])] += count
            errors[int(match[2])] += count * (match[1] == "E")
    cuts = []
    all_kept = all_errors = 0
    for gap in sorted(kept, reverse=True):
        all_kept, all_errors = all_kept + kept[gap], all_errors + errors[gap]
        if error_rate := rate(all_errors, all_kept):
            cuts.append(GapCut(gap, all_kept, all_errors, shots / all_kept, error_rate))
    return tuple(reversed(cuts))
