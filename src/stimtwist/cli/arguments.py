"""The arguments that several commands share, and the way results are printed."""

import argparse
import json
from typing import Any

from stimtwist.cli import code_input, output
from stimtwist.support import validate
from stimtwist.support.errors import InputError
from stimtwist.support.files import parse_json, read_text
from stimtwist.support.wording import listing

_READING = ("basis", "open", "output_code")
_CIRCUIT_SEARCH = (*_READING, "ticks", "twisted_boundary", "postselect_random", "feed_forward")
_PLACING = ("radius", "qubits", "blocks", "fold", "stack")
_SEARCH = (*_CIRCUIT_SEARCH, "ansatz", "ansatz_file", *_PLACING)


def add_input(parser: argparse.ArgumentParser, what: str = "a circuit") -> None:
    parser.add_argument("input", metavar="IN", help=f"{what}; - reads standard input")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", metavar="OUT", help="the file to write (default: stdout)")


def add_reading(group: Any) -> None:
    group.add_argument(
        "--basis",
        metavar="auto|Z|X",
        help="the basis in which gates are diagonal (default: auto, the one with more logicals)",
    )
    group.add_argument(
        "--open", action="store_true", help="drop the data's first reset and last readout"
    )
    group.add_argument(
        "--output-code", metavar="CODE.json", help="the code on the qubits that stay unread"
    )


def add_search(parser: argparse.ArgumentParser) -> None:
    add_input(parser, "a circuit, or a code or lattice in JSON")
    group = parser.add_argument_group("search")
    group.add_argument(
        "--ansatz",
        metavar="GATES",
        help="any of T,S,Z,SQRT_T,CZ,CS,CCZ,H,WEAK,FOURIER,CH,ANY, with their powers (default: T)",
    )
    group.add_argument("--ansatz-file", metavar="F.json", help="gates on given qubits and ticks")
    group.add_argument(
        "--radius",
        type=int,
        metavar="R",
        help="reach of multi-qubit gates in the graph (default: 1)",
    )
    group.add_argument("--ticks", metavar="A:B", help="only from tick A up to, but without, tick B")
    group.add_argument("--qubits", metavar="0-14,20", help="only on these qubits")
    group.add_argument(
        "--blocks", metavar="0-6/7-13", help="offer CZ and CCZ between the blocks' i-th qubits"
    )
    group.add_argument("--fold", action="store_true", help="offer CZ between mirror-image qubits")
    group.add_argument(
        "--stack",
        action="store_true",
        help="gates join layers: qubits with the same first two coordinates, or a code's blocks",
    )
    group.add_argument(
        "--feed-forward",
        action="store_true",
        help="offer Clifford gates that earlier outcomes control, in place of postselection",
    )
    add_reading(group)
    group.add_argument(
        "--twisted-boundary",
        action="store_true",
        help="find twists: gates that modify the X stabilizers at the open ends, modulo local ones",
    )
    group.add_argument(
        "--postselect-random",
        action="store_true",
        help="postselect the random outcomes that a gate needs",
    )
    code_input.add_arguments(parser)


def given(args: argparse.Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    """Those of these options that were given, as keyword arguments."""
    values = {name: getattr(args, name, None) for name in names}
    return {name: v for name, v in values.items() if v is not None and v is not False}


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    return given(args, _READING)


def search_options(args: argparse.Namespace) -> dict[str, Any]:
    return given(args, _SEARCH)


def _source(args: argparse.Namespace) -> str:
    return "standard input" if args.input == "-" else str(args.input)


def read_circuit(args: argparse.Namespace, text: str | None = None) -> Any:
    from stimtwist import Circuit

    text = read_text(args.input) if text is None else text
    return Circuit.from_text(text, args.max_operations, source=_source(args))


def read_searchable(
    args: argparse.Namespace, circuit_only: tuple[str, ...] = ()
) -> tuple[Any, str | None]:
    """A circuit and None; or, for a code or a lattice, its JSON value and its name."""
    text, name = read_text(args.input), _source(args)
    if text.lstrip()[:1] in ("{", "[") or name.lower().endswith(".json"):
        flags = [
            "--" + key.replace("_", "-") for key in given(args, _CIRCUIT_SEARCH + circuit_only)
        ]
        if flags:
            raise InputError(f"{name} is JSON, but {listing(flags)} is for circuits. Remove it.")
        return parse_json(text, name), name
    if flags := code_input.flags_given(args):
        raise InputError(f"{name} is a circuit, but {listing(flags)} is for codes. Remove it.")
    return read_circuit(args, text), None


def print_report(report: Any, args: argparse.Namespace) -> None:
    output.print_notices(report.notices)
    print(json.dumps(report.to_json()) if args.json else report)


def write_circuit(circuit: Any, args: argparse.Namespace) -> None:
    output.write_result(str(circuit), args.output)
    output.print_notices(circuit.notices)


def count_argument(text: str) -> int:
    try:
        return validate.count(int(text) if text.isdecimal() else float(text), "A count")
    except ValueError:
        message = f"{text!r} is not a whole number such as 5000 or 1e6"
        raise argparse.ArgumentTypeError(message) from None


def numbers_argument(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list such as 1e-3,2e-3") from None
