"""The CPU time of `rate` at 10%, as a ratio to what plain counting of shots would need.

Run as `python tests/benchmarks/rates.py [CIRCUIT ...]`. Without arguments it takes distance-5
cultivation from the folder of known answers. Each circuit is scaled to p = 0.001.
"""

import sys
import time
from pathlib import Path

import stimtwist
from stimtwist.text.noise import with_noise_strength

PUBLIC = Path(__file__).parents[3] / "shared" / "public"
PRECISION = 0.1
ERRORS_NEEDED = (1.96 / PRECISION) ** 2
SEEDS = range(3)


def timed(function, *args, **options):
    start = time.process_time()
    result = function(*args, **options)
    return result, time.process_time() - start


def shots_a_second(circuit):
    """With every detector postselected, which is the sampler's fastest way."""
    sampler, shots = stimtwist.compile_sampler(circuit, seed=0), 10**5
    sampler.count(10**7)  # loads or compiles the code
    while (seconds := timed(sampler.count, shots)[1]) < 1:
        shots *= 2
    return shots / seconds


def compare(path):
    circuit, _ = with_noise_strength(stimtwist.Circuit.from_file(path), 0.001)
    stimtwist.rate(circuit, max_seconds=1)  # loads or compiles the code
    runs = [timed(stimtwist.rate, circuit, precision=PRECISION, seed=seed) for seed in SEEDS]
    rows = [result.rows[0] for result, _ in runs]
    if not all(row.precise and row.error_rate and row.error_rate.value for row in rows):
        sys.exit(f"{path.stem}: no error rate was found to {PRECISION:.0%}.")
    ours = sum(seconds for _, seconds in runs) / len(runs)
    errors_a_shot = sum(row.error_rate.value * row.acceptance.value for row in rows) / len(rows)
    speed = shots_a_second(circuit)
    plain = ERRORS_NEEDED / errors_a_shot / speed
    print(f"{path.stem}: {rows[0].error_rate} errors per kept shot")
    print(f"  rate: {ours:.2f} s; plain counting at {speed:.3g} shots/s: {plain:.3g} s")
    print(f"  ratio: 1/{plain / ours:.0f}")


if __name__ == "__main__":
    for path in [Path(name) for name in sys.argv[1:]] or [PUBLIC / "cultivation_d5_t.stim"]:
        if not path.is_file():
            sys.exit(f"{path} is missing. Name the circuit files to measure.")
        compare(path)
