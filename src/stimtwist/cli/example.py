"""List the bundled circuits, or print one."""

import argparse

from stimtwist.api.examples import descriptions, example

EXAMPLE = "stimtwist example reed_muller_15 > memory.stim"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="leave it out to see the list")


def run(args: argparse.Namespace) -> int:
    if args.name is not None:
        print(example(args.name), end="")
        return 0
    for name, description in descriptions().items():
        print(f"{name:<20}{description}")
    return 0
