"""The cost of the search, as ratios to a peer or a baseline in the same run.

Run as `python tests/benchmarks/search.py [WORD ...]`; words select rows. Times are CPU times of
warm calls, the best of a few. Memory is the peak of a fresh process that does the work once.
"""

import gc
import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import stim

sys.path[:0] = [str(Path(__file__).parents[1] / folder) for folder in (".", "gallery")]

import dense_paper  # noqa: E402
import families  # noqa: E402
import generate  # noqa: E402
from algebra_examples import code_problem, colour_code_problem, hot_loops  # noqa: E402

import stimtwist  # noqa: E402
from stimtwist.algebra.kernel import Kernel  # noqa: E402
from stimtwist.codes.memory.circuit import memory_circuit  # noqa: E402

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"


def seconds(work, repeats=2):
    times = []
    for _ in range(repeats):
        gc.collect()  # One call is not charged for what the last one left behind.
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def surface(distance, rounds):
    noise = ("after_clifford_depolarization", "before_round_data_depolarization")
    noise += ("before_measure_flip_probability", "after_reset_flip_probability")
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x",
        distance=distance,
        rounds=rounds,
        **dict.fromkeys(noise, 0.001),
    )


def whole_path(circuit, **options):
    """Import, complex, pullback, filtration and one cheap representative."""
    assert stimtwist.find(circuit, **options).generators[0].gates


def error_model_seconds(circuit):
    return seconds(lambda: circuit.flattened().detector_error_model())


def peak_gigabytes(circuit):
    program = (
        "import sys, stimtwist\n"
        "stimtwist.find(sys.stdin.read()).generators[0].gates\n"
        "print(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    )
    command = [sys.executable, "-c", program]
    return int(subprocess.check_output(command, input=str(circuit), text=True)) / 1e6


def report(work, value, target, detail):
    verdict = "met" if value <= target else "MISSED"
    print(f"{work:<52}{value:>8.3g}   at most {target:<8.3g}{verdict:<8}{detail}", flush=True)


def against_stim(name, circuit, target, gigabytes=None, **options):
    ours, theirs = seconds(lambda: whole_path(circuit, **options)), error_model_seconds(circuit)
    report(f"{name}: time / stim's", ours / theirs, target, f"{ours:.2f} s / {theirs:.2f} s")
    if gigabytes:
        report(f"{name}: GB", peak_gigabytes(circuit), gigabytes, "")


def surface_code():
    against_stim("surface code, d = 25", surface(25, 25), 1, 1)


def colour_circuit():
    circuit = stim.Circuit.from_file(SHARED / "public/colour_midout_d25_r100.stim")
    against_stim("colour_midout_d25_r100", circuit, 3, 2)


def scaling():
    small = surface(25, 25)
    base, memory = seconds(lambda: whole_path(small), 3), peak_gigabytes(small)
    for name, large in (("rounds", surface(25, 250)), ("qubits", surface(79, 25))):
        ours, peak = seconds(lambda c=large: whole_path(c)), peak_gigabytes(large)
        report(f"10 times the {name}: time", ours / base, 13, f"{ours:.1f} s / {base:.2f} s")
        report(
            f"10 times the {name}: memory", peak / memory, 13, f"{peak:.2f} GB / {memory:.2f} GB"
        )


def both_groups(problem):
    kernel = Kernel(problem)
    return kernel.kernel_group, kernel.logical_group


def dense_baseline():
    problem = colour_code_problem(21)
    ours = seconds(lambda: both_groups(problem), 5)
    dense = seconds(lambda: dense_paper.groups(problem), 1)
    report(
        "882-qubit colour code: time / dense",
        ours / dense,
        1 / 300,
        f"{ours:.3f} s / {dense:.1f} s",
    )


def dual_colour_code():
    problem = code_problem(json.loads((SHARED / "cases/codes/dual_colour3d_168.json").read_text()))
    ours, theirs = seconds(lambda: both_groups(problem)), error_model_seconds(surface(25, 25))
    report(
        "dual_colour3d_168: time / stim's at d = 25",
        ours / theirs,
        3,
        f"{ours:.2f} s / {theirs:.2f} s",
    )


def toric_codes():
    code, triples = families.toric_3d_x3(10)
    circuit = memory_circuit(*code, rounds=10, noise=0.001, bare=True)
    ticks = generate.data_ticks(circuit)
    ansatz = [{"qubits": list(triple), "order": 2, "ticks": ticks} for triple in triples]
    against_stim("three toric codes, L = 10", circuit, 3, ansatz_file=ansatz)


def large_codes():
    lattice = stimtwist.Lattice.from_file(SHARED / "cases/lattices/colour2d.json")
    codes = [lattice.compactify([side, side]).to_json() for side in (72, 225)]
    small, large = (seconds(lambda c=code: str(stimtwist.find(c)), 3) for code in codes)
    report(
        "colour code, 101,250 / 10,368 qubits", large / small, 13, f"{large:.2f} s / {small:.2f} s"
    )


def process_seconds(*arguments):
    times = []
    for _ in range(7):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(times)


def start_up():
    base = process_seconds("-c", "import stim, numpy")
    for arguments, target in (
        (("find", str(ROOT / "circuits/reed_muller_15.stim")), 5),
        (("--help",), 1.5),
    ):
        ours = process_seconds("-m", "stimtwist", *arguments)
        name = f"stimtwist {arguments[0]}: time / import stim, numpy"
        report(name, ours / base, target, f"{ours:.2f} s / {base:.2f} s")


ROWS = [surface_code, colour_circuit, scaling, dense_baseline, dual_colour_code]
ROWS += [toric_codes, large_codes, start_up]

if __name__ == "__main__":
    with hot_loops(compiled=True):
        whole_path(surface(5, 5))
        for row in ROWS:
            if any(word in row.__name__ for word in sys.argv[1:] or [""]):
                row()
