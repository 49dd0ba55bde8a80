"""Hands out the shots of a study, and adds up what comes back.

The shots of a task are numbered, and cut into blocks at places that no worker has a say in.
A block's seed comes from its first number, and blocks are counted strictly in order. So the total
in the CSV says where to go on, a job that runs twice counts once, and a seeded study ends with the
same counts whatever its workers did and however often it was killed.
"""

import itertools
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

import sinter

from stimtwist.study.experiment import Pace
from stimtwist.study.jobs import COUNTERS_KEPT, Block, BlockStats, Workers, run_blocks
from stimtwist.study.tasks import Point
from stimtwist.support.progress import progress

_JOB_SECONDS = 0.5
_SMALLEST_BLOCK, _LARGEST_BLOCK = 256, 1 << 22
_BLOCK_SHARE = 16  # A block has 1/16 as many shots as precede it, so limits are met closely.
_COUNTING_SHARE = 2  # without a decoder or an error limit, where small blocks only cost time
_SAVE_SECONDS = (0.5, 30.0)  # Rows are written this often at first, and this often in the end.
_STEPS = 10_000  # of the progress bar


class Tally:
    """The state of one point. `total` includes the shots of earlier runs."""

    def __init__(
        self,
        point: Point,
        earlier: sinter.AnonTaskStats,
        *,
        seed: int,
        max_shots: int,
        max_errors: int | None,
    ) -> None:
        self.point, self.total = point, earlier
        self.stream = f"{seed} {point.task.strong_id()}"
        self.unsaved = sinter.AnonTaskStats()
        self.jobs = 0
        self._max_shots, self._max_errors = max_shots, max_errors
        only_counts = point.experiment.method is None and max_errors is None
        self._share = _COUNTING_SHARE if only_counts else _BLOCK_SHARE
        self._handed_out = earlier.shots
        self._waiting: dict[int, sinter.AnonTaskStats] = {}
        self._pace = Pace(_JOB_SECONDS)

    @property
    def fraction_done(self) -> float:
        by_errors = self.total.errors / self._max_errors if self._max_errors else 0.0
        return min(1.0, max(self.total.shots / self._max_shots, by_errors))

    @property
    def is_done(self) -> bool:
        enough_errors = self._max_errors is not None and self.total.errors >= self._max_errors
        return enough_errors or self.total.shots >= self._max_shots

    @property
    def has_work(self) -> bool:
        return not self.is_done and self._handed_out < self._max_shots

    def next_job(self) -> list[Block]:
        """The next blocks, enough for about _JOB_SECONDS."""
        self.jobs += 1
        blocks = []
        end = min(self._handed_out + self._pace.shots, self._max_shots)
        while (start := self._handed_out) < end:
            size = min(max(start // self._share, _SMALLEST_BLOCK), _LARGEST_BLOCK)
            blocks.append(Block(start, min(size, self._max_shots - start)))
            self._handed_out += blocks[-1].shots
        return blocks

    def receive(self, blocks: Sequence[Block], counts: BlockStats) -> None:
        """Takes the counts of a job, and adds every block whose turn has come."""
        self._pace.observe(sum(counts, sinter.AnonTaskStats()))
        self._waiting.update(zip((block.start for block in blocks), counts, strict=True))
        while not self.is_done and self.total.shots in self._waiting:
            stats = self._waiting.pop(self.total.shots)
            self.total, self.unsaved = self.total + stats, self.unsaved + stats

    def take_unsaved(self) -> sinter.TaskStats:
        unsaved, self.unsaved = self.unsaved, sinter.AnonTaskStats()
        return self.point.stats(unsaved)


def _next_in_turn(tallies: Sequence[Tally]) -> Tally | None:
    """The point that has had the fewest jobs, among as many as a worker keeps compiled."""
    open_ones = itertools.islice((t for t in tallies if t.has_work), COUNTERS_KEPT // 2)
    return min(open_ones, key=lambda tally: tally.jobs, default=None)


def collect(
    tallies: Sequence[Tally], workers: Workers, save: Callable[[list[sinter.TaskStats]], None]
) -> None:
    """Samples until every point has reached a limit. `save` gets each new shot once."""

    def save_new_shots() -> None:
        if rows := [tally.take_unsaved() for tally in tallies if tally.unsaved.shots]:
            save(rows)

    running: dict[Future[BlockStats], tuple[Tally, list[Block]]] = {}
    started = saved = time.monotonic()
    often, seldom = _SAVE_SECONDS
    try:
        with progress("Sampling", _STEPS) as bar:
            while not all(tally.is_done for tally in tallies):
                slots = workers.slots()
                while len(running) < slots and (tally := _next_in_turn(tallies)):
                    blocks = tally.next_job()
                    future = workers.submit(run_blocks, tally.point.parcel, tally.stream, blocks)
                    running[future] = tally, blocks
                finished, _ = wait(running, often, FIRST_COMPLETED)
                for future in finished:
                    tally, blocks = running.pop(future)
                    tally.receive(blocks, workers.result(future))
                now = time.monotonic()
                if now - saved >= min(max(often, (now - started) / 20), seldom):
                    save_new_shots()
                    saved = now
                done = sum(tally.fraction_done for tally in tallies) / len(tallies)
                bar.update(int(done * _STEPS) - bar.done)
    finally:
        save_new_shots()
