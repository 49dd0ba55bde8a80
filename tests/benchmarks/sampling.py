"""The cost of sampling at p = 0.001, as ratios to peers in the same run.

Run as `python tests/benchmarks/sampling.py [WORD ...]`. Words select parts: shots, counts,
compiling, rounds, study. Times are CPU times. Peers that are not installed (clifft, merlin-sim,
symft) or that cannot run a circuit are named and left out.
"""

import re
import resource
import subprocess
import sys
import time
from pathlib import Path

import stim

sys.path.insert(0, str(Path(__file__).parents[1] / "gallery"))

import families
from gauged_toric import gauged_toric

import stimtwist
from stimtwist.api.converting import close
from stimtwist.api.gauging import gauge
from stimtwist.text.noise import with_noise_strength

PUBLIC = Path(__file__).parents[3] / "shared" / "public"
SECONDS = 0.25
COMPILE = """
import resource, sys, time, stimtwist
text = sys.stdin.read()
start = time.process_time()
sampler = stimtwist.compile_sampler(text)
sampler.sample(0)
seconds = time.process_time() - start
sampler.sample(int(sys.argv[1]), bit_packed=True)
print(seconds, next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])
"""


def seconds(work, *args):
    start = time.process_time()
    work(*args)
    return time.process_time() - start


def per_shot(sample, warm_up=1):
    """Seconds a shot: the best of three calls that last long enough, after a first one."""
    sample(shots := warm_up)
    while (spent := seconds(sample, shots)) < SECONDS:
        shots *= 8 if spent < SECONDS / 8 else 2
    return min(spent, seconds(sample, shots), seconds(sample, shots)) / shots


def cultivation(distance):
    circuit = stimtwist.Circuit.from_file(PUBLIC / f"cultivation_d{distance}_t.stim")
    return str(with_noise_strength(circuit, 0.001)[0])


def gauged_planar(size):
    circuit = gauge(families.surface_pair(size), "CZ 0 1", bare=True, noise=0.001)
    # DEPOLARIZE3 stays one line. As 63 lines of E, it would slow stim down.
    return str(close(circuit).converted(lambda line: [line._replace(spelling="")]))


def stand_in(text):
    """S for T, and no CCZ. Noise on three qubits hits as often as before, but one at a time."""
    circuit = re.sub(r"(?m)^\s*CCZ .*$", "", text)
    circuit = re.sub(r"(?m)^(\s*)T(_DAG)? ", r"\1S\2 ", circuit)
    thirds = re.sub(r"DEPOLARIZE3\((.*?)\)", lambda m: f"DEPOLARIZE1({float(m[1]) / 3})", circuit)
    return stim.Circuit(thirds)


def clifft_shots(text):
    import clifft

    program = clifft.compile(text, normalize_syndromes=True)
    return min(
        per_shot(lambda n, size=size: clifft.sample(program, n, batch_size=size))
        for size in (1, 1024)
    )


def clifft_counts(text):
    import clifft

    mask = [1] * text.count("DETECTOR")
    program = clifft.compile(text, postselection_mask=mask, normalize_syndromes=True)
    return min(
        per_shot(
            lambda n, size=size: clifft.sample_survivors(
                program, n, keep_records=False, batch_size=size
            )
        )
        for size in (1, 1024)
    )


def merlin_shots(text, postselect=None):
    import merlin_sim

    sampler = merlin_sim.CircuitSampler(text, postselect=postselect)
    return per_shot(lambda n: sampler.sample(n, bit_packed=True))


def merlin_counts(text):
    return merlin_shots(text, list(range(text.count("DETECTOR"))))


def symft_shots(text):
    import symft

    samplers = (symft.Circuit(text).compile_sampler(batch=batch) for batch in (False, True))
    return min(per_shot(lambda n, s=s: s.sample_detectors(n, bit_packed=True)) for s in samplers)


def symft_counts(text):
    import symft

    circuit = symft.Circuit(text)
    options = {"postselect_detectors": True, "reference_sample": True, "threads": 1}
    samplers = (
        circuit.compile_counts_sampler(cpu_backend=backend, **options)
        for backend in ("legacy", "compiled")
    )
    return min(per_shot(sampler.sample) for sampler in samplers)


def against_peers(ours, text, peers):
    for peer in peers:
        name = peer.__name__.partition("_")[0]
        try:
            theirs = peer(text)
        except Exception as error:  # Each peer has errors of its own.
            print(f"    {name} does not run: {str(error).splitlines()[0][:80]}")
        else:
            print(f"    {theirs / ours:,.1f} times as fast as {name} ({1 / theirs:.3g} shots/s)")


def shots():
    """clifft and symft cost too much on the gauged circuits, and merlin refuses them."""
    everyone = (clifft_shots, symft_shots, merlin_shots)
    for name, text, target, warm_up, peers in (
        ("cultivation, d = 3", cultivation(3), 1, 10**6, everyone),
        ("cultivation, d = 5", cultivation(5), 1, 10**6, everyone),
        ("gauged torus, size 5", gauged_toric(5), 4, 10**5, ()),
        ("gauged patch, size 5", gauged_planar(5), 4, 10**5, ()),
        ("gauged torus, size 12", gauged_toric(12), 20, 15_000, ()),
        ("gauged patch, size 12", gauged_planar(12), 20, 15_000, ()),
    ):
        sampler = stimtwist.compile_sampler(text, seed=0)
        ours = per_shot(lambda n, s=sampler: s.sample(n, bit_packed=True), warm_up)
        peer = stand_in(text).compile_detector_sampler()
        theirs = per_shot(lambda n, s=peer: s.sample(n, bit_packed=True), 1024)
        print(
            f"{name}: {1 / ours:.3g} shots/s, {ours / theirs:.2f} of stim's time; target {target}"
        )
        against_peers(ours, text, peers)


def counts():
    for distance in (3, 5):
        sampler = stimtwist.compile_sampler(text := cultivation(distance), seed=0)
        ours, discards = per_shot(sampler.count, 10**8 // distance**2), sampler.count(1e7).discards
        print(f"counting, d = {distance}: {1 / ours:.3g} shots/s, {discards / 1e7:.1%} discarded")
        against_peers(ours, text, (clifft_counts, symft_counts, merlin_counts))


def compiled_afresh(text, shots=0):
    """The seconds that compiling takes in a new process, and its peak GB after some shots."""
    output = subprocess.check_output(
        [sys.executable, "-c", COMPILE, str(shots)], input=text, text=True
    )
    return float(output.split()[0]), int(output.split()[1]) / 1e6


def compiling():
    for name, text in (("torus", gauged_toric(12)), ("patch", gauged_planar(12))):
        ours, gigabytes = compiled_afresh(text)
        backbone = stand_in(text).flattened()
        theirs = seconds(lambda c=backbone: c.detector_error_model(allow_gauge_detectors=True))
        print(
            f"compiling the {name} of size 12: {ours:.1f} s, {ours / theirs:.1f} times stim's error"
            f" model, {gigabytes:.2f} GB; targets 10 and 1"
        )


def rounds():
    text = (PUBLIC / "colour_midout_d25_r100.stim").read_text(encoding="utf-8")
    for count in (50, 100, 200):  # A pass through the loop is two rounds, and four lie outside it.
        gates = stimtwist.find(text.replace("REPEAT 48", f"REPEAT {count // 2 - 2}"), ansatz="S")
        ours, gigabytes = compiled_afresh(str(gates.decorate("S 0", undo=True)), 100)
        print(f"colour code with S, {count} rounds: compiled in {ours:.1f} s, {gigabytes:.2f} GB")


def study():
    def spent():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    path, times = str(PUBLIC / "cultivation_d3_t.stim"), []
    command = [sys.executable, "-m", "stimtwist", "study", path, "--max-shots=4e7", "--workers=1"]
    for _ in range(3):
        start = spent()
        subprocess.run(command, check=True, capture_output=True)
        times.append(spent() - start)
    print(f"study of 4e7 shots, d = 3, whole process: {min(times):.2f} s")
    against_peers(min(times) / 4e7, cultivation(3), (clifft_counts,))


if __name__ == "__main__":
    if not PUBLIC.is_dir():
        sys.exit(f"{PUBLIC} is missing. It holds the circuits of other people that are measured.")
    for part in (shots, counts, compiling, rounds, study):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
