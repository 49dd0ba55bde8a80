"""Decide whether the gates already in a circuit keep every detector deterministic.

The exit status is 0 if they do, 1 if they do not, and 2 if it cannot be decided.
"""

import argparse

import stimtwist
from stimtwist.cli import arguments

EXAMPLE = "stimtwist example steane | stimtwist decorate - --logical S | stimtwist check -"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_input(parser)
    arguments.add_json(parser)


def run(args: argparse.Namespace) -> int:
    result = stimtwist.check(arguments.read_circuit(args))
    arguments.print_report(result, args)
    return {True: 0, False: 1, None: 2}[result.valid]
