"""The entry point: one command runs, and whatever goes wrong becomes one line."""

import gc
import io
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from .messages import collected_warnings, describe
from .options import make_parser

_INTERRUPTED = 130  # as shells report Ctrl-C
_CLEANING = ("demo", "clean", "compare")


def _run(args: Namespace) -> int:
    # These bring Numba, which --help can do without.
    from ..engine.jit import announce_compiling, paused_collector
    from .precompile import compiling_ahead

    with announce_compiling(print), compiling_ahead(print, args.command in _CLEANING):
        with paused_collector():
            command = import_module(f".commands.{args.command}", __package__)
            gc.freeze()  # what was imported stays, and need never be searched
        return command.run(args)


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``mne-biosep`` with the arguments `argv`, or with those of this process.

    Returns 0 on success, 1 if anything failed and 2 for wrong arguments.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may not know a channel's letters
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    parser = make_parser()
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    if args.command is None:
        parser.print_help()
        return 2
    problem, warnings = None, list[str]()
    try:
        with collected_warnings() as warnings:
            return _run(args)
    except KeyboardInterrupt:
        problem = "Interrupted. The same command goes on from the last finished file."
        return _INTERRUPTED
    except BrokenPipeError:  # as under `| head`; Python would complain again on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if args.debug:
            raise
        problem = describe(error)
        return 1
    finally:
        for line in [f"error: {problem}"] if problem else [f"warning: {w}" for w in warnings]:
            print(line, file=sys.stderr)
