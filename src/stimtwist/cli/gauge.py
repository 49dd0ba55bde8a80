"""Build the protocol that measures a logical Clifford gate of a CSS code, to make a magic state."""

import argparse

from stimtwist.cli import arguments, code_input

EXAMPLE = 'stimtwist gauge two_steane.json --logical "CZ 0 1" --noise 0.001 -o protocol.stim'
_OPTIONS = ("rounds", "noise", "backbone", "bare", "ansatz_file", "radius", "blocks")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    code_input.add_code_for_circuit(parser)
    parser.add_argument(
        "--logical", required=True, metavar="GATES", help='Z and CZ gates, such as "CZ 0 1"'
    )
    parser.add_argument(
        "--rounds",
        type=int,
        metavar="N",
        help="rounds of checks (default: the least logical weight)",
    )
    parser.add_argument(
        "--backbone", action="store_true", help="leave out the CCZ gates and the feed-forward"
    )
    group = parser.add_argument_group(
        "where physical CZ gates may go (default: the nearest that do)"
    )
    group.add_argument("--ansatz-file", metavar="F.json", help="on these pairs")
    group.add_argument("--blocks", metavar="0-6/7-13", help="between the blocks' i-th qubits")
    group.add_argument("--radius", type=int, metavar="R", help="up to this many checks apart")
    arguments.add_output(parser)


def run(args: argparse.Namespace) -> int:
    from stimtwist.api.gauging import gauge

    code = code_input.read_finite_code(args)
    arguments.write_circuit(gauge(code, args.logical, **arguments.given(args, _OPTIONS)), args)
    return 0
