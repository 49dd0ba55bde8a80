"""Write a circuit with the gates that make a logical gate, or that complete its own."""

import argparse

import stimtwist
from stimtwist.cli import arguments, code_input
from stimtwist.support.errors import InputError

EXAMPLE = "stimtwist example reed_muller_15 | stimtwist decorate - --logical T -o t.stim"
_STEERING = ("optimize", "min_distance")
_WRITING = ("gate_noise", "undo", "cost")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    goal = parser.add_mutually_exclusive_group(required=True)
    goal.add_argument("--logical", metavar="GATES", help='such as T, or "S_DAG 0; CZ 0 1"')
    goal.add_argument(
        "--complete",
        action="store_true",
        help="keep the circuit's gates and add more, until every detector is deterministic",
    )
    parser.add_argument(
        "--dialect",
        choices=("text", "tagged"),
        default="text",
        help="text is for clifft and tsim; tagged is valid stim (default: text)",
    )
    parser.add_argument(
        "--gate-noise",
        type=float,
        metavar="P",
        help="depolarizing noise on inserted gates (default: the circuit's own gate noise)",
    )
    parser.add_argument(
        "--undo", action="store_true", help="end with ideal Z checks and the ideal inverse gate"
    )
    parser.add_argument("--cost", metavar="T=1,CCZ=4", help="weights of the kinds of gate")
    parser.add_argument(
        "--optimize", type=float, metavar="SECONDS", help="look for the cheapest gates this long"
    )
    parser.add_argument(
        "--min-distance", type=int, metavar="D", help="insist on this fault distance, or exit 1"
    )
    arguments.add_output(parser)
    arguments.add_search(parser)


def run(args: argparse.Namespace) -> int:
    source, code_name = arguments.read_searchable(args, ("complete", *_STEERING, *_WRITING))
    if code_name:
        return code_input.run_decorate(source, code_name, args)
    search, steering = arguments.search_options(args), arguments.given(args, _STEERING)
    writing = arguments.given(args, ("dialect", *_WRITING))
    if not args.complete:
        result = stimtwist.find(source, **search).decorate(args.logical, **writing, **steering)
    elif steering:
        raise InputError("--optimize and --min-distance go with --logical, not with --complete.")
    else:
        result = stimtwist.complete(source, **search, **writing)
    arguments.write_circuit(result, args)
    return 0
