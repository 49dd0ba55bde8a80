"""The rates, shares and series that follow from the two totals."""

import math

from stimtwist.sampling.rare.counted import ORDERS
from stimtwist.study.rare.intervals import MISS, added, probability, scaled, share
from stimtwist.study.rare.rows import Share, Term
from stimtwist.study.rare.totals import Total
from stimtwist.study.rates import Rate

# The two totals divide the chance of a miss. The one with errors is the dearer by far.
WRONG_MISS, RIGHT_MISS = 0.9 * MISS, 0.1 * MISS


def rates_at(point: int, wrong: Total, right: Total) -> tuple[Rate, Rate]:
    """The acceptance and the errors per kept shot at one of the strengths."""
    classes, p = wrong.source.classes, float(wrong.source.strengths[point])
    errors, others = wrong.odds(point, WRONG_MISS), right.odds(point, RIGHT_MISS)
    log_faultless = classes.members.log_faultless(p) - classes.coins * math.log(2)
    kept = (
        math.exp(min(math.log(x) + log_faultless, 0)) if x else 0.0 for x in added(errors, others)
    )
    is_harmless = wrong.is_exact and not wrong.fault_numbers
    error_rate = Rate(0.0, 0.0, 0.0) if is_harmless else probability(share(errors, others))
    return probability(Rate(*kept)), error_rate


def shares_at(point: int, wrong: Total) -> tuple[Share, ...]:
    """From the fewest faults that can do harm, to the most that were seen to and beyond."""
    seen, uncounted = wrong.fault_numbers, len(wrong.counted)
    if not wrong.odds(point, MISS).value:
        return ()

    def part(least: int, most: float) -> Rate:
        below, within, above = (
            wrong.odds(point, MISS / 3, *ends)
            for ends in ((0, least - 1), (least, most), (most + 1, math.inf))
        )
        return probability(share(within, added(below, above)), may_be_zero=True)

    last = max(seen[-1], uncounted - 1)
    shares = [Share(k, part(k, k), k < uncounted) for k in range(min(seen[0], uncounted), last + 1)]
    if not wrong.is_exact:
        shares.append(Share(last + 1, part(last + 1, math.inf), False, or_more=True))
    return tuple(shares)


def series(wrong: Total, right: Total) -> list[Term]:
    """The first terms of wrong / (wrong + right), from the first that is not proven to be 0."""
    seen, uncounted = wrong.fault_numbers, len(wrong.counted)
    if wrong.is_exact and not seen:
        return []
    first = min([*seen, uncounted])
    # Dividing by the odds of being kept needs its terms exactly, as many as are given.
    known = min([ORDERS, *(len(total.counted) for total in (wrong, right) if not total.is_exact)])
    if not wrong.is_exact:  # Sampled terms beyond the third would be all interval.
        known = min(known, max(uncounted - first, 3))
    kept = [sum(t.coefficient(power, MISS).value for t in (wrong, right)) for power in range(known)]
    inverse = [1.0]  # the series of 1 / kept
    for order in range(1, known):
        inverse.append(-sum(kept[k] * inverse[order - k] for k in range(1, order + 1)))
    terms: list[Term] = []
    for power in range(first, first + known):
        drawn = 0 if wrong.is_exact else max(power + 1 - uncounted, 0)
        coefficient = added(
            *(
                scaled(wrong.coefficient(power - order, MISS / max(drawn, 1)), factor)
                for order, factor in enumerate(inverse[: power - first + 1])
            )
        )
        if not all(map(math.isfinite, coefficient)):
            break
        terms.append(Term(power, Rate(*map(float, coefficient)), not drawn))
    return terms
