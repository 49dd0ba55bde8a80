"""Write a detector error model that knows the non-Clifford gates, for any decoder.

It is exact to first order in the noise, and split into edges where it can be. It leaves out that
the faults of one channel exclude each other, and that two faults at one gate do not simply add.
"""

import argparse

from stimtwist.cli import arguments, output

EXAMPLE = "stimtwist dem t.stim -o t.dem"
_HEADER = """\
# Exact to first order in the noise: each set of flips that a fault can leave is an error.
# A fault with more than 32 such sets has its random flips written as separate errors.
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_input(parser)
    arguments.add_output(parser)


def run(args: argparse.Namespace) -> int:
    from stimtwist.api.error_models import dem

    model = dem(
        arguments.read_circuit(args),
        on_notice=output.print_notice,
        max_operations=args.max_operations,
    )
    output.write_result(f"{_HEADER}{model}", args.output)
    return 0
