"""List the logical gates that can be inserted into a circuit, or applied to a code."""

import argparse

import stimtwist
from stimtwist.cli import arguments, code_input

EXAMPLE = "stimtwist example reed_muller_15 | stimtwist find -"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_search(parser)
    arguments.add_json(parser)


def run(args: argparse.Namespace) -> int:
    source, code_name = arguments.read_searchable(args)
    if code_name:
        return code_input.run_find(source, code_name, args)
    arguments.print_report(stimtwist.find(source, **arguments.search_options(args)), args)
    return 0
