"""The fault distance of every gallery circuit, before and after its own `Try:` command.

Run as `python tests/benchmarks/gallery_distances.py`.
"""

import os
import shlex
import tempfile
from pathlib import Path

import stimtwist
from stimtwist.cli import main

ROOT = Path(__file__).parents[2]
SEARCHED = {"colour_3d_d5": 4}  # faults, where the default stops short


def with_z_readout(circuit):
    """H makes |+> a |0>, so only a Z readout of the second memory has a fixed observable."""
    lines = str(circuit).splitlines()
    last = max(k for k, line in enumerate(lines) if line.startswith("MX"))
    body = [line for line in lines[:last] if not line.startswith("OBSERVABLE")]
    frames = "\n".join([*body, lines[last].replace("MX", "M")])
    return stimtwist.annotate(frames)


def bounds(circuit, name):
    result = stimtwist.distance(circuit, SEARCHED.get(name))
    return (
        str(result.lower) if result.lower == result.upper else f"{result.lower} to {result.upper}"
    )


if __name__ == "__main__":
    os.chdir(ROOT)
    for path in sorted(Path("circuits").glob("*.stim")):
        command = shlex.split(path.read_text().splitlines()[1].removeprefix("# Try: stimtwist"))
        with tempfile.TemporaryDirectory() as folder:
            assert main([*command, "-o", f"{folder}/out.stim"]) == 0
            decorated = stimtwist.Circuit.from_file(f"{folder}/out.stim")
        if path.stem == "hadamard":
            decorated = with_z_readout(decorated)
        # A circuit that is still to be completed has random detectors, and so no distance.
        before = "none" if "--complete" in command else bounds(path, path.stem)
        print(f"{path.stem:<20}{before:<10}{bounds(decorated, path.stem)}", flush=True)
