from stimtwist.study.rare.rows import RateRow, Share, Term
from stimtwist.study.rates import Rate
from stimtwist.view.rate_table import rate_table


def test_printed_ends_are_rounded_outwards_and_unseen_shares_are_bounds():
    shares = (
        Share(3, Rate(1, 0.9, 1), True),
        Share(4, Rate(0, 0, 0.0712), False, or_more=True),
    )
    row = RateRow(1e-3, Rate(0.5, 0.5, 0.5), Rate(3.1e-9, 2.909e-9, 3.401e-9), shares)
    text = rate_table([row], [Term(3, Rate(1.5, 1.5, 1.5), True)])
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "0.001 0.5 3.10e-09 [2.90e-09, 3.41e-09] precision not reached" in lines
    assert {"p 3* more", "0.001 100.0% <7.2%", "x^3 1.5 exact"} <= set(lines)
