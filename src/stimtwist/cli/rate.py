"""Find the acceptance and the errors per kept shot, even where errors are very rare."""

import argparse
import json

from stimtwist.cli import arguments, output
from stimtwist.cli.arguments import count_argument, numbers_argument

EXAMPLE = "stimtwist rate t.stim --noise 5e-4,1e-3,2e-3 --precision 0.05 --plot t.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_input(parser)
    add = parser.add_argument
    add(
        "--noise",
        metavar="P,P,...",
        type=numbers_argument,
        action="extend",
        help="noise strengths to sweep: a noiseless circuit gets a uniform model, a noisy one is "
        "scaled (default: the circuit's own noise)",
    )
    add(
        "--precision",
        metavar="R",
        type=float,
        help="the half-width of each 95%% interval, relative to its value (default: 0.1)",
    )
    add(
        "--max-seconds",
        metavar="S",
        type=float,
        help="stop with wider intervals after about this long; inf for never (default: 600)",
    )
    add("--seed", metavar="N", type=count_argument, help="make the results repeatable")
    add(
        "--workers", metavar="N", type=count_argument, help="processes (default: one for each core)"
    )
    add("--scheduler", metavar="ADDRESS", help="use this Dask cluster (needs stimtwist[cluster])")
    add("--plot", metavar="FILE", help="draw the curves into a .png, .svg or .pdf file")
    arguments.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from stimtwist.api.rates import RateInterrupted, RateResult, rate
    from stimtwist.study.processes import available_cores

    def show(result: RateResult) -> None:
        print(json.dumps(result.to_json()) if args.json else result, flush=True)

    names = ("noise", "precision", "max_seconds", "seed", "workers", "scheduler", "plot")
    options = arguments.given(args, names)
    if args.scheduler is None:
        options.setdefault("workers", available_cores())
    try:
        result = rate(
            arguments.read_circuit(args),
            on_notice=output.print_notice,
            max_operations=args.max_operations,
            **options,
        )
    except RateInterrupted as interruption:
        show(interruption.result)
        raise KeyboardInterrupt from None
    show(result)
    return 0
