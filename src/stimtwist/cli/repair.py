"""Add flags until the circuit has a given fault distance.

The circuit goes to OUT and the report to standard output. Without -o, the circuit goes to standard
output and the report to standard error.
"""

import argparse
import json
import sys

from stimtwist.cli import arguments, output

EXAMPLE = (
    "stimtwist example folded_surface | stimtwist decorate - --fold --logical S"
    " | stimtwist repair - --min-distance 5 -o safe.stim"
)
_OPTIONS = ("radius", "flags", "precision", "max_seconds", "seed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_input(parser)
    add = parser.add_argument
    add("--min-distance", type=int, metavar="D", required=True, help="reach it, or exit 1")
    add(
        "--radius",
        type=float,
        metavar="R",
        help="how far a flag may be from its qubits, in their coordinates (default: any)",
    )
    add(
        "--flags",
        type=int,
        metavar="N",
        help="spend up to N flags on a lower error rate (default: the fewest that give D)",
    )
    add("--no-rates", action="store_true", help="skip the error rates before and after")
    add(
        "--precision",
        type=float,
        metavar="R",
        help="the half-width of the rates' 95%% intervals, relative to them (default: 0.1)",
    )
    add("--max-seconds", type=float, metavar="S", help="the time for each rate (default: 60)")
    add("--seed", type=int, metavar="N", help="another seed may give other flags (default: 0)")
    arguments.add_output(parser)
    arguments.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from stimtwist.api.repairing import repair

    result = repair(
        arguments.read_circuit(args),
        args.min_distance,
        rates=not args.no_rates,
        max_operations=args.max_operations,
        **arguments.given(args, _OPTIONS),
    )
    output.write_result(str(result.circuit), args.output)
    output.print_notices(result.notices)
    stream = sys.stderr if args.output in (None, "-") else sys.stdout
    print(json.dumps(result.to_json()) if args.json else result, file=stream)
    return 0 if result.reached else 1
