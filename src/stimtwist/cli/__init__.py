"""The command line: a thin layer on the public API, with one module a command."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext

from stimtwist.support.errors import NoSuchGateError, StimtwistError
from stimtwist.support.garbage import collector_paused
from stimtwist.support.wording import addressing_the_shell

COMMANDS = (
    "find", "decorate", "analyze", "annotate", "check", "distance", "repair", "rate", "study",
    "dem", "draw", "memory", "gauge", "example",
)  # fmt: skip
_READ_NO_CIRCUIT = ("memory", "gauge", "example")
_RUN_LONG = ("study", "rate", "repair")  # These need the cycle collector.


def _parser() -> argparse.ArgumentParser:
    from stimtwist import __version__

    plain = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="stimtwist",
        description="Find, insert, certify and sample non-Clifford logical gates in stim circuits.",
        epilog="exit status: 0 done, 1 the answer is no, 2 bad input\n\nexample:\n"
        "  stimtwist example reed_muller_15 | stimtwist decorate - --logical T -o t.stim",
        formatter_class=plain,
    )
    parser.add_argument("--version", action="version", version=f"stimtwist {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = importlib.import_module(f"stimtwist.cli.{name}")
        description = module.__doc__ or ""
        command = commands.add_parser(
            name,
            help=description.partition("\n")[0],
            description=description,
            epilog=f"example:\n  {module.EXAMPLE}",
            formatter_class=plain,
        )
        module.add_arguments(command)
        if name not in _READ_NO_CIRCUIT:
            command.add_argument(
                "--max-operations",
                type=int,
                default=10_000_000,
                metavar="N",
                help="the largest circuit to accept, after unrolling (default: 10000000)",
            )
        command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command, and returns its exit status."""
    args = _parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        collector = nullcontext() if args.command in _RUN_LONG else collector_paused()
        with addressing_the_shell(), collector:
            status: int = args.run(args)
        sys.stdout.flush()
        return status
    except NoSuchGateError as error:
        print(error, file=sys.stderr)
        return 1
    except StimtwistError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("error: out of memory. Use a smaller circuit or ansatz.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # The reader has gone, as `head` does.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
