"""The planar protocol from its backbone, at growing sizes.

Run as `python tests/benchmarks/protocols.py [SIZE ...]`. Each size is found and written in a fresh
process. Its time is the CPU time after a warm-up, and its memory the peak of the whole process.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parents[1] / folder) for folder in (".", "gallery")]

import families  # noqa: E402
from algebra_examples import hot_loops  # noqa: E402

import stimtwist  # noqa: E402
from stimtwist.api.options import ansatz_of  # noqa: E402
from stimtwist.detectors.building import ComplexOptions, build_complex  # noqa: E402
from stimtwist.search.circuits.ansatz import Extent, Offers  # noqa: E402
from stimtwist.search.circuits.sites import Sites  # noqa: E402

SEARCH = {"ansatz": "CCZ", "stack": True, "radius": 3, "feed_forward": True}


def backbone(size):
    code = families.surface_pair(size)
    return stimtwist.gauge(code, "CZ 0 1", backbone=True, bare=True, noise=0.001)


def find_and_write(circuit):
    """The number of gates, and the times to find them and then to write and check them."""
    start = time.process_time()
    gates = stimtwist.find(circuit, **SEARCH)
    (generator,) = gates.generators
    count, found = len(generator.gates), time.process_time()
    str(gates.decorate(generator))
    return count, found - start, time.process_time() - found


def measure(size):
    with hot_loops(compiled=True):
        find_and_write(backbone(2))
        circuit = backbone(size)
        result = find_and_write(circuit)
    status = Path("/proc/self/status").read_text(encoding="ascii").splitlines()
    gigabytes = next(int(line.split()[1]) for line in status if "VmHWM" in line) / 1e6
    offers = Offers(Sites(build_complex(circuit, ComplexOptions())), ansatz_of(**SEARCH))
    searched = len(offers.all(Extent.AT_RESETS))
    return [offers.stacked_count, searched, *result, gigabytes]


def main(sizes):
    print(f"{'size':>4}{'on offer':>12}{'searched':>12}{'gates':>8}{'find s':>8}{'write s':>8}  GB")
    rows = {}
    for size in sizes:
        command = [sys.executable, __file__, "--one", str(size)]
        rows[size] = row = json.loads(subprocess.check_output(command))
        print("{:>4}{:>12,}{:>12,}{:>8,}{:>8.1f}{:>8.1f}{:>6.2f}".format(size, *row), flush=True)
    if 7 in rows:
        print(f"size 7: {rows[7][5]:.2f} GB, at most 2")
    if 5 in rows and 9 in rows:
        small, large = rows[5], rows[9]
        for name, stop in ("finding", 4), ("finding and writing", 5):
            ratio = sum(large[3:stop]) / sum(small[3:stop]) * small[0] / large[0]
            print(f"{name}: growth of time / growth of gates on offer = {ratio:.2f}, at most 1.3")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(int(sys.argv[2]))))
    else:
        main([int(size) for size in sys.argv[1:]] or [3, 5, 7, 9])
