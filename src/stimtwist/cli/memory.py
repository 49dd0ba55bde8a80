"""Build a memory circuit, with detectors and noise, for a CSS code."""

import argparse

from stimtwist.cli.code_input import print_notices, write_result
from stimtwist.support.errors import InputError
from stimtwist.support.files import read_json

EXAMPLE = "stimtwist memory code.json --rounds 3 --noise 0.001 -o memory.stim"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument("input", metavar="CODE.json", help="a code or a lattice; - reads stdin")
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
    parser.add_argument(
        "--noise", type=float, default=0.0, metavar="P", help="chance of each fault (default: 0)"
    )
    parser.add_argument(
        "--bare", action="store_true", help="leave out the flag qubits that catch hook errors"
    )
    parser.add_argument(
        "--torus",
        metavar="6,6",
        help="for a lattice: the sizes of its torus, or period vectors like 6,0/3,6",
    )
    parser.add_argument("-o", "--output", metavar="OUT", help="the file to write (default: stdout)")


def run(args: argparse.Namespace) -> int:
    """Writes the circuit."""
    from stimtwist.api.codes import from_parsed_file
    from stimtwist.codes.lattice import Lattice

    name = "standard input" if args.input == "-" else args.input
    code = from_parsed_file(read_json(args.input), name)
    print_notices(code.notices)
    if isinstance(code, Lattice):
        if args.torus is None:
            raise InputError(f"{name} is a lattice.", "Give --torus to make it finite.")
        code = code.compactify(args.torus)
    elif args.torus is not None:
        raise InputError(f"--torus is for lattices, and {name} is a finite code.", "Remove it.")
    circuit = code.memory_circuit(
        rounds=args.rounds, basis=args.basis, noise=args.noise, bare=args.bare
    )
    write_result(str(circuit), args.output)
    return 0
