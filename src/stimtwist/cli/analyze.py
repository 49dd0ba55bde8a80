"""Describe a circuit's GHZ/sum graph and its detector complex."""

import argparse

import stimtwist
from stimtwist.cli import arguments

EXAMPLE = "stimtwist example steane | stimtwist analyze -"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_input(parser)
    arguments.add_reading(parser)
    arguments.add_json(parser)


def run(args: argparse.Namespace) -> int:
    analysis = stimtwist.analyze(arguments.read_circuit(args), **arguments.reading_options(args))
    arguments.print_report(analysis, args)
    return 0
