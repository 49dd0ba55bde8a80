"""The work that one worker does at a time, in this process or in any other."""

import hashlib
import pickle
import threading
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, NamedTuple, Protocol, TypeVar

import sinter

from stimtwist.decoding.user_errors import DecoderError, described
from stimtwist.study.experiment import ShotCounter
from stimtwist.support.errors import InputError

Result = TypeVar("Result")

COUNTERS_KEPT = 32
_thread = threading.local()  # A sampler has a state, and Dask's workers have several threads.


class Parcel(NamedTuple):
    """The pickled input that many jobs share. A worker gets it once, and knows it by its key."""

    key: str
    pickled: bytes

    @classmethod
    def of(cls, content: object) -> "Parcel":
        try:
            return cls(uuid.uuid4().hex, pickle.dumps(content))
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise InputError(
                f"The decoder cannot be sent to a worker: {error}.", "Define it in a module."
            ) from None

    def unpacked(self) -> Any:
        try:
            return pickle.loads(self.pickled)
        except Exception as error:
            raise DecoderError(
                f"A worker cannot load the circuit or its decoder: {described(error)}",
                "Define a custom decoder in a module that every worker can import, and give all "
                "workers this version of stimtwist.",
            ) from error


class Block(NamedTuple):
    """The shots of a task from number `start` on. Equal blocks give equal counts."""

    start: int
    shots: int


BlockStats = list[sinter.AnonTaskStats]  # what a job gives: the counts of each of its blocks


class Workers(Protocol):
    """Somewhere to call jobs such as `run_blocks`."""

    def slots(self) -> int:
        """How many jobs should be under way."""

    def submit(self, job: Callable[..., Result], parcel: Parcel, *args: object) -> Future[Result]:
        """Starts `job(parcel, *args)`. The job must be a function at the top of a module."""

    def result(self, future: Future[Result]) -> Result:
        """What a finished job gave, or an error that says what became of it."""


def counter_for(parcel: Parcel) -> ShotCounter:
    """This thread's compiled form of the experiment."""
    counters: dict[str, ShotCounter] = vars(_thread).setdefault("counters", {})
    counter = counters.pop(parcel.key, None) or ShotCounter(parcel.unpacked())
    counters[parcel.key] = counter
    if len(counters) > COUNTERS_KEPT:
        del counters[next(iter(counters))]
    return counter


def forget_counters() -> None:
    """Frees this thread's compiled experiments."""
    vars(_thread).clear()


def _seed(stream: str, block: Block) -> int:
    return int.from_bytes(hashlib.sha256(f"{stream} {block.start}".encode()).digest()[:8])


def run_blocks(parcel: Parcel, stream: str, blocks: Sequence[Block]) -> BlockStats:
    """The counts of each block, with a seed of its own. `stream` names the seed and the task."""
    counter = counter_for(parcel)
    return [counter.count(block.shots, _seed(stream, block)) for block in blocks]
