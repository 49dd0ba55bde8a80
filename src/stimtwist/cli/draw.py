"""Draw a circuit with its phase gates, a detector, or harmful faults.

The exit status is 1 if there is no broken detector, or no witness, to draw.
"""

import argparse

import stimtwist
from stimtwist.cli import arguments, output
from stimtwist.support.errors import InputError

EXAMPLE = (
    "stimtwist example reed_muller_15 | stimtwist decorate - --logical T"
    " | stimtwist draw - -o t.svg"
)
_OPTIONS = ("ticks", "graph", "detector", "observable", "broken", "witness", "title")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_input(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="OUT", help="the .svg, .png, .pdf or .html file to write")
    add("--ticks", metavar="A:B", help="tick A up to, but without, B (default: those that matter)")
    add("--graph", action="store_true", help="draw the GHZ/sum graph in place of time slices")
    add("--detector", type=int, metavar="K", help="light up the region of this detector")
    add("--observable", type=int, metavar="K", help="light up the region of this observable")
    add("--broken", action="store_true", help="show a broken detector and the gates that touch it")
    add("--witness", action="store_true", help="show the faults that `distance` finds")
    add("--title", metavar="TEXT", help="the heading of the picture")
    add("--crumble", action="store_true", help="print a Crumble link with the gates marked")


def run(args: argparse.Namespace) -> int:
    from stimtwist.api.pictures import picture_format

    chosen = arguments.given(args, _OPTIONS)
    if args.output is not None:
        picture_format(args.output)
    elif not args.crumble:
        raise InputError("Name the picture with -o OUT.svg, or ask for a link with --crumble.")
    elif chosen:
        flags = ", ".join(f"--{name}" for name in chosen)
        raise InputError(f"The link shows the whole circuit; {flags} is for pictures. Add -o OUT.")
    picture = stimtwist.draw(arguments.read_circuit(args), **chosen)
    url = picture.crumble_url if args.crumble else None
    if args.output is not None:
        picture.to_file(args.output)
        output.print_notices(picture.notices)
    if url:
        print(url)
    return 0
