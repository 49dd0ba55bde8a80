"""Build a memory circuit, with detectors and noise, for a CSS code."""

import argparse

from stimtwist.cli import arguments, code_input, output

EXAMPLE = "stimtwist memory code.json --rounds 3 --noise 0.001 -o memory.stim"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    code_input.add_code_for_circuit(parser)
    parser.add_argument(
        "--rounds", type=int, default=3, metavar="N", help="rounds of checks (default: 3)"
    )
    parser.add_argument(
        "--basis",
        type=str.upper,
        choices=("X", "Z"),
        default="X",
        help="basis of preparation and readout; diagonal gates show in X (default: X)",
    )
    arguments.add_output(parser)


def run(args: argparse.Namespace) -> int:
    """Writes the circuit."""
    code = code_input.read_finite_code(args)
    output.print_notices(code.notices)
    circuit = code.memory_circuit(
        rounds=args.rounds, basis=args.basis, noise=args.noise, bare=args.bare
    )
    output.write_result(str(circuit), args.output)
    return 0
