"""Write a circuit with a new logical gate, or complete, convert or close its own gates."""

import argparse
import inspect
from collections.abc import Callable
from typing import Any

import stimtwist
from stimtwist.cli import arguments, code_input
from stimtwist.support.errors import InputError
from stimtwist.support.wording import listing, option
from stimtwist.text.circuit import Circuit

EXAMPLE = "stimtwist example reed_muller_15 | stimtwist decorate - --logical T -o t.stim"
_STEERING = ("optimize", "min_distance")
_WRITING = ("gate_noise", "undo", "cost")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--logical", metavar="GATES", help='such as T, or "S_DAG 0; CZ 0 1"')
    goal.add_argument(
        "--generator", type=int, metavar="K", help="the K-th gate that find lists, from 0"
    )
    goal.add_argument(
        "--complete",
        action="store_true",
        help="keep the circuit's gates and add more, until every detector is deterministic",
    )
    goal.add_argument(
        "--s-to-t",
        action="store_true",
        help="swap S stand-ins for T (within --ticks and --qubits), in the frames that T needs",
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
        "--undo",
        action="store_true",
        help="end with ideal Z checks and the ideal inverse gate; alone, undo the circuit's own",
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
    circuit_only = ("complete", "s_to_t", *_STEERING, *_WRITING)
    source, code_name = arguments.read_searchable(args, circuit_only)
    logical = args.logical if args.generator is None else args.generator
    if logical is None and not (args.complete or args.s_to_t or args.undo):
        raise InputError(
            "Nothing to do.",
            "Give one of --logical GATES, --generator K, --complete, --s-to-t and --undo.",
        )
    if code_name:
        return code_input.run_decorate(source, code_name, args)
    given = arguments.search_options(args) | arguments.given(args, (*_WRITING, *_STEERING))
    if logical is not None:
        gates = stimtwist.find(source, **arguments.search_options(args))
        writing = arguments.given(args, ("dialect", *_WRITING, *_STEERING))
        result = gates.decorate(logical, **writing)
    elif args.complete:
        result = _call(stimtwist.complete, "--complete", source, given, args.dialect)
    elif args.s_to_t:
        result = _call(stimtwist.s_to_t, "--s-to-t", source, given, args.dialect)
    else:
        del given["undo"]
        result = _call(stimtwist.close, "--undo alone", source, given, args.dialect)
    arguments.write_circuit(result, args)
    return 0


def _call(
    function: Callable[..., Circuit],
    goal: str,
    source: Circuit,
    given: dict[str, Any],
    dialect: str,
) -> Circuit:
    """Calls the function behind a goal, unless it would have to pass over an option."""
    if unused := given.keys() - inspect.signature(function).parameters.keys():
        flags = listing(option(name) for name in sorted(unused))
        raise InputError(f"{flags} cannot be used with {goal}.", "Remove it, or use --logical.")
    return function(source, **given, dialect=dialect)
