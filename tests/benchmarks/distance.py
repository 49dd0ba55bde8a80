"""The CPU time of `distance` on stim's surface codes and on given files.

Run as `python tests/benchmarks/distance.py [FILE ...]`. For a surface code, the baseline is stim's
`shortest_graphlike_error`, which proves no lower bound. For a file, it is the time to read the file
and compile its sampler.
"""

import sys
import time
from pathlib import Path

import stim

import stimtwist


def surface_code(size):
    noises = (
        "after_clifford_depolarization",
        "after_reset_flip_probability",
        "before_measure_flip_probability",
        "before_round_data_depolarization",
    )
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=size, rounds=size, **dict.fromkeys(noises, 0.001)
    )


def timed(function, *args):
    start = time.process_time()
    return function(*args), time.process_time() - start


def report(name, circuit, baseline):
    result, seconds = timed(stimtwist.distance, circuit)
    ratio = seconds / timed(baseline, circuit)[1]
    print(
        f"{name:<28}{result.lower} to {result.upper:<4}{seconds:7.1f} s{ratio:7.0f} x", flush=True
    )


if __name__ == "__main__":
    stimtwist.distance(surface_code(5))  # loads the compiled loops
    for size in (7, 9, 11, 13, 15):
        report(f"surface code {size}", surface_code(size), stim.Circuit.shortest_graphlike_error)
    for path in map(Path, sys.argv[1:]):
        report(path.stem, path, lambda file: stimtwist.compile_sampler(stimtwist.close(file)))
