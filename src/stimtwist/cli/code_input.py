"""Commands whose input is a code or a lattice in JSON."""

import argparse
import json
from typing import Any

import stimtwist
from stimtwist.cli import output
from stimtwist.support.errors import InputError
from stimtwist.support.files import read_json

_FLAGS = ("within", "box", "torus", "trivial", "as_ansatz", "gate_list")
_PLACING = ("radius", "within", "qubits", "fold", "blocks", "stack")
_SEARCH = ("ansatz", "ansatz_file", *_PLACING, "box", "torus")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the flags that only codes and lattices have."""
    group = parser.add_argument_group("codes and lattices (IN is JSON)")
    group.add_argument(
        "--within",
        type=str.upper,
        choices=("X", "Z", "XZ"),
        help="offer CZ, CS and CCZ on the qubits of one check of this type (default: XZ)",
    )
    group.add_argument(
        "--box", metavar="3,3", help="a lattice's gates count as local within this many cells"
    )
    group.add_argument(
        "--torus",
        metavar="6,6",
        help="act on this torus of a lattice: its sizes, or period vectors like 6,0/3,6",
    )
    # A flag that a command would not use is not offered to it.
    if not parser.prog.endswith("decorate"):
        group.add_argument(
            "--trivial", action="store_true", help="also list the gates with no logical action"
        )
    if not parser.prog.endswith("find"):
        forms = group.add_mutually_exclusive_group()
        forms.add_argument(
            "--gate-list", action="store_true", help="write the gates as JSON, not as a circuit"
        )
        forms.add_argument(
            "--as-ansatz",
            action="store_true",
            help="write the gates as an ansatz file, to search the code's memory circuit",
        )


def add_code_for_circuit(parser: argparse.ArgumentParser) -> None:
    """Adds the input and the flags of the commands that build a circuit from a code."""
    parser.add_argument("input", metavar="CODE.json", help="a code or a lattice; - reads stdin")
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


def read_finite_code(args: argparse.Namespace) -> "stimtwist.Code":
    """The code in the input, or the lattice there on its torus."""
    from stimtwist.api.codes import from_parsed_file

    name = "standard input" if args.input == "-" else args.input
    code = from_parsed_file(read_json(args.input), name)
    if isinstance(code, stimtwist.Code):
        if args.torus is not None:
            raise InputError(f"--torus is for lattices, and {name} is a finite code.", "Remove it.")
        return code
    if args.torus is None:
        raise InputError(f"{name} is a lattice.", "Give --torus to make it finite.")
    return code.compactify(args.torus)


def flags_given(args: argparse.Namespace) -> list[str]:
    """Those of the flags that were given."""
    values = {name: getattr(args, name, None) for name in _FLAGS}
    return ["--" + n.replace("_", "-") for n, value in values.items() if value not in (None, False)]


def run_find(value: Any, name: str, args: argparse.Namespace) -> int:
    """Prints the gates of the code or lattice in a file's JSON value."""
    from stimtwist.api.code_gates import gate_list_text
    from stimtwist.api.codes import from_parsed_file

    gates = _search(from_parsed_file(value, name), args)
    trivial = list(gates.trivial_gates()) if getattr(args, "trivial", False) else None
    if args.json:
        extra = {} if trivial is None else {"trivial_gates": trivial}
        print(json.dumps({**gates.to_json(), **extra}))
        return 0
    print(gates)
    if trivial is not None:
        print("Trivial gates:" if trivial else "Trivial gates: none")
        for product in trivial:
            print("  " + gate_list_text(product))
    return 0


def run_decorate(value: Any, name: str, args: argparse.Namespace) -> int:
    """Writes the physical gates of one logical gate."""
    from stimtwist.api.codes import from_parsed_file

    choice = args.logical if getattr(args, "generator", None) is None else args.generator
    if choice is None:
        raise InputError(f"{name} is a code.", 'Name the gate you want, as in --logical "T 0".')
    dialect = args.dialect or "text"
    if dialect != "text" and (args.as_ansatz or args.gate_list):
        raise InputError(
            "--dialect applies to circuits, not to --gate-list or --as-ansatz.", "Remove it."
        )
    source = from_parsed_file(value, name)
    if isinstance(source, stimtwist.Lattice) and args.torus is None:
        raise InputError(f"{name} is a lattice, which has no logical qubits.", "Give --torus.")
    gates = _search(source, args)
    if args.as_ansatz:
        result = gates.as_ansatz(choice)
    elif args.gate_list:
        result = gates.gates_for(choice)
    else:
        result = gates.decorate(choice, dialect=dialect)
    output.write_result(
        json.dumps(result) if isinstance(result, list) else str(result), args.output
    )
    output.print_notices(getattr(result, "notices", ()))
    return 0


def _search(source: "stimtwist.Code | stimtwist.Lattice", args: argparse.Namespace) -> Any:
    options: dict[str, Any] = {name: getattr(args, name, None) for name in _SEARCH}
    gates = stimtwist.find(
        source, **{k: value for k, value in options.items() if value is not None}
    )
    output.print_notices(gates.notices)
    return gates
