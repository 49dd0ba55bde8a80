"""Add the missing DETECTORs of both bases, and observables if there are none."""

import argparse

import stimtwist
from stimtwist.cli import arguments

EXAMPLE = "stimtwist example steane | grep -v DETECTOR | stimtwist annotate - -o annotated.stim"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_input(parser)
    parser.add_argument(
        "--nonlocal",
        dest="nonlocal_detectors",
        action="store_true",
        help="also add wide products of redundant checks",
    )
    arguments.add_output(parser)


def run(args: argparse.Namespace) -> int:
    circuit = arguments.read_circuit(args)
    result = stimtwist.annotate(circuit, nonlocal_detectors=args.nonlocal_detectors)
    arguments.write_circuit(result, args)
    return 0
