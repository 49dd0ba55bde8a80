"""Bound the fewest faults that flip an observable with every detector silent."""

import argparse

import stimtwist
from stimtwist.cli import arguments

EXAMPLE = (
    "stimtwist example reed_muller_15 | stimtwist decorate - --logical T | stimtwist distance -"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_input(parser)
    parser.add_argument(
        "--max-faults",
        type=int,
        metavar="N",
        help="try all sets of up to N faults (default: up to about a minute of work)",
    )
    parser.add_argument(
        "--all",
        action="store_true",
        help="list every smallest harmful set, ranked by its share of the error rate",
    )
    parser.add_argument(
        "--witness", metavar="OUT", help="write the circuit with just the witness's faults"
    )
    arguments.add_json(parser)
    add = parser.add_argument_group("also try every single fault through a decoder").add_argument
    add("--decoder", metavar="NAME", help="pymatching, tesseract, or any of sinter's")
    add(
        "--decoding",
        choices=("backbone", "gate-aware", "just-in-time"),
        help="as in a study (default: just-in-time)",
    )
    add("--postselect", metavar="DETECTORS", help="those that it need not decode, as in a study")


def run(args: argparse.Namespace) -> int:
    options = arguments.given(args, ("all", "decoder", "decoding", "postselect"))
    result = stimtwist.distance(arguments.read_circuit(args), args.max_faults, **options)
    arguments.print_report(result, args)
    if args.witness is not None:
        result.witness_circuit().to_file(args.witness)
    return 0
