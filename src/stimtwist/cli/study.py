"""Measure discard rates and logical error rates, with an exact sampler."""

import argparse
import importlib
import json
from pathlib import Path
from typing import Any

from stimtwist.cli import output
from stimtwist.cli.arguments import count_argument, numbers_argument
from stimtwist.support.errors import InputError

EXAMPLE = "stimtwist study t.stim --noise 1e-3,2e-3 --max-shots 1e6 --csv t.csv --plot t.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("circuits", metavar="IN", nargs="+", help="circuit files, or - for stdin")
    add = parser.add_argument_group("what to sample").add_argument
    add(
        "--max-shots",
        metavar="N",
        type=count_argument,
        required=True,
        help="shots for each row, discarded ones and those already in the CSV included",
    )
    add(
        "--max-errors",
        metavar="N",
        type=count_argument,
        help="also stop a row after this many errors",
    )
    add(
        "--noise",
        metavar="P,P,...",
        type=numbers_argument,
        action="extend",
        help="noise strengths to sweep: a noiseless circuit gets a uniform model, a noisy one is "
        "scaled (default: each circuit's own noise)",
    )
    add(
        "--compare",
        metavar="MODELS",
        type=lambda text: text.split(","),
        action="extend",
        help="add rows for 'backbone' (no non-Clifford gates), 's-stand-in' (S for T), or both",
    )
    add("--seed", metavar="N", type=count_argument, help="make the counts repeatable")

    add = parser.add_argument_group("postselection and decoding").add_argument
    add(
        "--postselect",
        metavar="DETECTORS",
        help="detectors that discard a shot: any of all, none, x-type, z-type, 4-coordinates, "
        "ticks=A:B and indices like 0-14,20 (default: all, or none when decoding)",
    )
    add(
        "--postselect-observables",
        metavar="OBSERVABLES",
        default="none",
        help="observables that discard a shot when they are wrong (default: none)",
    )
    add(
        "--decoder",
        metavar="NAME",
        help="a decoder for the rest: pymatching, tesseract for hypergraphs, or any of sinter's "
        "(default: with --decoding or --gap, the first of those two that suits the circuit)",
    )
    add(
        "--decoding",
        choices=("backbone", "gate-aware", "just-in-time"),
        help="backbone ignores the non-Clifford gates; gate-aware models what they do to errors; "
        "just-in-time also corrects X errors before each gate (default: backbone where it has an "
        "error model and --gap is not given, else gate-aware)",
    )
    add("--gap", action="store_true", help="also give the errors left by each cut on the gap")
    add(
        "--custom-decoders",
        metavar="MODULE:FUNCTION",
        help="a function that returns a dict of more sinter decoders for --decoder",
    )

    add = parser.add_argument_group("where to sample").add_argument
    add(
        "--workers", metavar="N", type=count_argument, help="processes (default: one for each core)"
    )
    add("--scheduler", metavar="ADDRESS", help="use this Dask cluster (needs stimtwist[cluster])")

    add = parser.add_argument_group("output").add_argument
    add("--csv", metavar="FILE", help="resume from and append to this file, in sinter's format")
    add("--plot", metavar="FILE", help="draw the rates into a .png, .svg or .pdf file")
    add("--json", action="store_true", help="print JSON in place of the table")


def _custom_decoders(args: argparse.Namespace) -> Any:
    if args.custom_decoders is None:
        return None
    if args.decoder is None:
        raise InputError("--custom-decoders only offers decoders.", "Choose one with --decoder.")
    module, _, function = args.custom_decoders.partition(":")
    try:
        return getattr(importlib.import_module(module), function)()
    except Exception as error:
        from stimtwist.decoding.user_errors import described

        raise InputError(
            f"Cannot call {args.custom_decoders!r}: {described(error)}",
            "Give MODULE:FUNCTION, where the module is installed or on PYTHONPATH and the function "
            "takes no arguments.",
        ) from None


def run(args: argparse.Namespace) -> int:
    from stimtwist.api.studies import Study, StudyInterrupted, run_study
    from stimtwist.study.processes import available_cores

    def show(study: Study) -> None:
        print(json.dumps(study.to_json(), indent=2) if args.json else study, flush=True)

    uses_all_cores = args.workers is None and args.scheduler is None
    try:
        study = run_study(
            [Path(name) for name in args.circuits],
            max_shots=args.max_shots,
            max_errors=args.max_errors,
            noise=args.noise,
            compare=args.compare or (),
            postselect=args.postselect,
            postselect_observables=args.postselect_observables,
            decoder=args.decoder,
            decoding=args.decoding,
            gap=args.gap,
            custom_decoders=_custom_decoders(args),
            seed=args.seed,
            workers=available_cores() if uses_all_cores else args.workers,
            scheduler=args.scheduler,
            csv=args.csv,
            plot=args.plot,
            on_notice=output.print_notice,
            max_operations=args.max_operations,
        )
    except StudyInterrupted as interruption:
        show(interruption.study)
        raise KeyboardInterrupt from None
    show(study)
    return 0
