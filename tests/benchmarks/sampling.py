"""Attempted shots per CPU second with every detector postselected, as a ratio to clifft.

Run as `python tests/benchmarks/sampling.py [CIRCUIT ...]`. Without arguments it takes the two
cultivation circuits from the folder of known answers. Each circuit is scaled to p = 0.001.
"""

import sys
import time
from pathlib import Path

import clifft

from stimtwist.sampling.sampler import Sampler
from stimtwist.text.circuit import Circuit
from stimtwist.text.noise import with_noise_strength

PUBLIC = Path(__file__).parents[3] / "shared" / "public"
SECONDS = 1.0


def measure(count_discards):
    """Shots per CPU second and the discard rate, from a call that lasts long enough."""
    shots, warm = 4096, False
    while True:
        start = time.process_time()
        discards = count_discards(shots)
        seconds = time.process_time() - start
        if seconds < SECONDS:
            shots *= 2
        elif warm:
            return shots / seconds, discards / shots
        else:  # The first long call may have loaded or compiled code.
            warm = True


def compare(path):
    circuit, _ = with_noise_strength(Circuit.from_file(path), 0.001)
    sampler = Sampler(circuit, seed=0)
    sampler.count(10**7)
    ours, discarded = measure(lambda shots: sampler.count(shots).discards)
    print(f"{path.stem}: {ours:.3g} shots/s, {discarded:.2%} discarded")
    program = clifft.compile(
        str(circuit), postselection_mask=[1] * circuit.num_detectors, normalize_syndromes=True
    )
    for batch_size in (1024, 1):
        theirs, discarded = measure(
            lambda shots, size=batch_size: (
                clifft.sample_survivors(
                    program, shots, keep_records=False, batch_size=size
                ).discards
            )
        )
        print(
            f"  {ours / theirs:.0f} times clifft with batch_size={batch_size}"
            f" ({theirs:.3g} shots/s, {discarded:.2%} discarded)"
        )


if __name__ == "__main__":
    defaults = [PUBLIC / f"cultivation_d{size}_t.stim" for size in (3, 5)]
    for path in [Path(name) for name in sys.argv[1:]] or defaults:
        if not path.is_file():
            sys.exit(f"{path} is missing. Name the circuit files to measure.")
        compare(path)
