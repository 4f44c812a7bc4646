"""The commands and flags of the program. Nothing heavy is imported here, so that help is quick."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from .._version import __version__
from ..bridge.request import (
    CANCEL_MAINS,
    DYNAMIC_FILTER,
    PROTECT_WINDOW_S,
    REMOVE_ECG,
    REMOVE_EMG,
    REMOVE_MOTION,
)
from ..engine.registry import METHODS

HINTS = ("sfreq", "units", "ch_types", "encoding", "format", "variable")
OUTPUT_FORMATS = ("fif", "nix", "edf", "bdf", "csv", "mat")
#: A step is named after what it takes out.
STEPS = {
    "mains": CANCEL_MAINS,
    "ecg": REMOVE_ECG,
    "emg": REMOVE_EMG,
    "dynamic": DYNAMIC_FILTER,
    "motion": REMOVE_MOTION,
}
_PURPOSES = {
    "mains": "mains hum",
    "ecg": "heartbeats in EMG channels",
    "emg": "muscle noise in ECG channels",
    "dynamic": "the dynamic filter on ECG channels",
    "motion": "electrode motion and baseline wander",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message} (see {self.prog} --help)\n")


def make_parser() -> argparse.ArgumentParser:
    """Build the parser of all commands."""
    parser = _Parser(prog="mne-biosep", description="Separate muscle, heart and mains signals.")
    parser.add_argument("--version", action="version", version=f"mne-biosep {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        own.add_argument("--debug", action="store_true", help="show the traceback of an error")
        return own

    demo = command("demo", "simulate a trunk recording, clean it and write the report")
    demo.add_argument(
        "-o", "--out", type=Path, default="mne-biosep-demo", metavar="DIR", help="(%(default)s)"
    )
    _add_clean(command("clean", "write cleaned files, a report each and a summary table"))
    info = command("info", "show a file's format, channels, types, rates, units and events")
    info.add_argument("file", type=Path)
    _add_hints(info)
    compare = command("compare", "rank the methods on a known artefact added to your recording")
    compare.add_argument("file", type=Path)
    _add_choices(compare)
    _add_hints(compare)
    return parser


def _add_clean(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="FILE_OR_FOLDER", help="or one BIDS dataset")
    add("-o", "--out", required=True, type=Path, metavar="DIR", help="the output folder")
    add("--to", type=str.lower, choices=OUTPUT_FORMATS, help="the output format (fif)")
    add("--overwrite", action="store_true", help="redo every file and replace existing outputs")
    add("-j", "--jobs", type=_jobs, metavar="N", help="processes to use, -1 for all cores (1)")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster: tcp://HOST:PORT")
    _add_choices(parser)
    add(
        "--motion-channels",
        nargs="+",
        action="extend",
        metavar="CHANNEL",
        help="accelerometers or impedances, for --steps motion; takes * as a wildcard",
    )
    _add_heart(parser)
    methods = parser.add_argument_group("methods (the first is the default)")
    for step, job in STEPS.items():
        names = list(METHODS[job])
        purpose = f"for {_PURPOSES[step]}: {', '.join(names)}"
        methods.add_argument(f"--{step}-method", choices=names, metavar="NAME", help=purpose)
    _add_hints(parser)


def _add_choices(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what to clean").add_argument
    for kind in ("emg", "ecg"):
        purpose = f"exactly these channels are {kind.upper()}; takes * as a wildcard, or 'none'"
        add(f"--{kind}", nargs="+", action="extend", metavar="CHANNEL", help=purpose)
    add("--line-freq", type=float, metavar="HZ", help="the mains frequency (detected)")
    steps = "; ".join(f"{step}: {purpose}" for step, purpose in _PURPOSES.items())
    add("--steps", nargs="+", type=_steps, metavar="STEP", help=f"{steps} (mains ecg emg)")


def _add_heart(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("taking heartbeats out").add_argument
    purpose = "also out of these EEG channels; without names, out of all that are typed as EEG"
    add("--eeg", nargs="*", action="extend", metavar="CHANNEL", help=purpose)
    purpose = "the range to expect, in beats a minute: 300 750 for rats and mice"
    add("--heart-rate", nargs=2, type=float, metavar=("SLOWEST", "FASTEST"), help=purpose)
    purpose = "keep the responses to these annotations, or to the triggers of this stim channel"
    add("--protect", nargs="+", action="extend", metavar="DESCRIPTION", help=purpose)
    purpose = "seconds from each protected event ({:g} {:g})".format(*PROTECT_WINDOW_S)
    add("--protect-window", nargs=2, type=float, metavar=("START", "END"), help=purpose)


def _add_hints(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what the file does not state").add_argument
    add("--sfreq", type=float, metavar="HZ", help="the sampling rate")
    add("--units", action="append", metavar="[CHANNEL=]UNIT", help="such as uV; repeatable")
    add("--ch-types", action="append", metavar="[CHANNEL=]TYPE", help="such as emg; repeatable")
    add("--encoding", help="of a text file, such as cp932")
    add("--format", help="if it is not recognised; a wrong name lists them all")
    add(
        "--variable", metavar="NAME", help="the array, struct, group or sheet, if there are several"
    )


def _jobs(text: str) -> int:
    if not text.removeprefix("-").isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"give a number of processes or -1, not {text!r}")
    return int(text)


def _steps(text: str) -> list[str]:
    jobs = [STEPS.get(word.lower(), word) for word in text.split(",") if word]
    if not jobs or not set(jobs) <= set(METHODS):
        raise argparse.ArgumentTypeError(f"no step {text!r}; choose from {', '.join(STEPS)}")
    return jobs


def hints_of(args: argparse.Namespace) -> dict[str, Any]:
    """Give the reader hints among `args`."""
    hints = {name: getattr(args, name) for name in HINTS if getattr(args, name) is not None}
    for name in hints.keys() & {"units", "ch_types"}:
        given = hints[name]
        if all("=" in text for text in given):
            hints[name] = dict(text.rsplit("=", 1) for text in given)
        elif len(given) == 1:
            hints[name] = given[0]
        else:
            flag = "--" + name.replace("_", "-")
            raise ValueError(f"Give {flag} once for all channels, or as CHANNEL=VALUE each time.")
    return hints


def choices_of(args: argparse.Namespace) -> dict[str, Any]:
    """Give the fields of Settings that `args` set."""
    methods = {job: getattr(args, f"{step}_method", None) for step, job in STEPS.items()}
    eeg = getattr(args, "eeg", None)
    return {
        "steps": args.steps and [job for jobs in args.steps for job in jobs],
        "methods": {job: method for job, method in methods.items() if method},
        "emg": args.emg,
        "ecg": args.ecg,
        "eeg": True if eeg == [] else eeg,
        "heart_rate_bpm": getattr(args, "heart_rate", None),
        "protect": getattr(args, "protect", None),
        "protect_window_s": getattr(args, "protect_window", None),
        "line_freq": args.line_freq,
        "motion_channels": getattr(args, "motion_channels", None),
        "to": getattr(args, "to", None),
        "hints": hints_of(args),
    }
