"""The figures of docs/decoding.md that are no plain study: heralding's gain, and a shot's cost.

    python tests/benchmarks/decoding.py CIRCUIT... [--noise P] [--shots N]

Each circuit must be closed. The cost is CPU time, as a ratio to stim's sampler and PyMatching on
the circuit's backbone, in the same run.
"""

import argparse
import time
from pathlib import Path

import pymatching

from stimtwist.decoding.method import JUST_IN_TIME, Method
from stimtwist.decoding.names import decoder_named
from stimtwist.study.experiment import Experiment, ShotCounter
from stimtwist.study.rates import rate
from stimtwist.text.circuit import load
from stimtwist.text.dialects import backbone
from stimtwist.text.noise import with_noise_strength

VARIANTS = [("pymatching", False), ("pymatching", True), ("pymatching-correlated", True)]


def timed(function, *args):
    start = time.process_time()
    return function(*args), time.process_time() - start


def backbone_seconds(circuit, shots):
    plain = backbone(circuit).to_stim()
    model = plain.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    matching, sampler = pymatching.Matching(model), plain.compile_detector_sampler(seed=1)

    def run(count):
        events = sampler.sample(count, bit_packed=True)
        matching.decode_batch(events, bit_packed_shots=True, bit_packed_predictions=True)

    run(256)
    return timed(run, shots)[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("circuits", nargs="+", type=Path)
    parser.add_argument("--noise", type=float, default=1e-3)
    parser.add_argument("--shots", type=int, default=20_000)
    args = parser.parse_args()
    for path in args.circuits:
        circuit = with_noise_strength(load(path), args.noise)[0]
        baseline = backbone_seconds(circuit, args.shots)
        print(
            f"{path.stem}, p = {args.noise}: backbone {1e6 * baseline / args.shots:.1f} us a shot"
        )
        for name, heralding in VARIANTS:
            experiment = Experiment.of(circuit, (), (), Method(decoder_named(name), JUST_IN_TIME))
            start = time.process_time()
            counter = ShotCounter(experiment, heralding=heralding)
            setup = time.process_time() - start
            counter.count(min(args.shots, 2000), 0)  # loads the compiled loops
            stats, seconds = timed(counter.count, args.shots, 1)
            print(
                f"  {name}, {'with' if heralding else 'no'} heralds: {stats.errors} errors, "
                f"{rate(stats.errors, stats.shots)}; {1e6 * seconds / args.shots:.0f} us a shot, "
                f"{seconds / baseline:.1f} times the backbone; set up in {setup:.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
