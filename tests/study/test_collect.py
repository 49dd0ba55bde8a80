import random

import sinter
from study_examples import counts, twisted

from stimtwist.study.collect import Tally
from stimtwist.study.experiment import Experiment
from stimtwist.study.jobs import Block, run_blocks
from stimtwist.study.tasks import Point

POINT = Point(Experiment.of(twisted(), None, (), None), "t", "0", "exact", None)


def finished(order):
    tally = Tally(POINT, sinter.AnonTaskStats(), seed=1, max_shots=5000, max_errors=100)
    jobs = []
    while tally.has_work:
        jobs.append(tally.next_job())
    for blocks in order(jobs):
        tally.receive(blocks, run_blocks(POINT.parcel, tally.stream, blocks))
    assert tally.is_done
    return counts(tally.take_unsaved())


def test_jobs_count_once_and_in_order_however_they_arrive():
    shots, _, errors = expected = finished(list)
    assert shots < 5000 and errors >= 100
    assert finished(lambda jobs: random.Random(1).sample(jobs * 2, 2 * len(jobs))) == expected


def test_blocks_are_independent():
    blocks = [Block(start, 1000) for start in range(0, 200_000, 1000)]
    discards = [stats.discards for stats in run_blocks(POINT.parcel, "1", blocks)]
    variance = sum((count - 100) ** 2 for count in discards) / len(discards)
    assert 50 < variance < 140  # binomial: 90
    assert len(set(discards)) > 20
