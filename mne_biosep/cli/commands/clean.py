"""``mne-biosep clean``."""

import sys
from argparse import Namespace
from collections import Counter

import mne

from ..batch import INDEX, TABLE, run_batch
from ..messages import fact_lines, one_line
from ..options import choices_of
from ..settings import Settings
from ..task import Done


def run(args: Namespace) -> int:
    settings = Settings(**choices_of(args))
    with mne.use_log_level("info"):
        outcomes = run_batch(
            args.inputs, args.out, settings, args.jobs, args.scheduler, args.overwrite, _tell
        )
    statuses = Counter(done.status for done in outcomes)
    if len(outcomes) > 1:
        print(", ".join(f"{number} {status}" for status, number in statuses.items()))
        print(f"Table: {args.out / TABLE}\nReport: {args.out / INDEX}")
    elif not statuses["failed"]:
        print(f"Report: {outcomes[0].result.page}")
    if args.debug and statuses["failed"]:
        print(*(done.traceback for done in outcomes), sep="", file=sys.stderr)
    return 1 if statuses["failed"] else 0


def _tell(done: Done, number: int, total: int) -> None:
    if done.error is not None:
        print(f"error: {done.about_it(done.error)}", file=sys.stderr)
        return
    again = " (--overwrite does it again)" if done.status == "up to date" else ""
    print(f"[{number}/{total}] {one_line(done.item.title)}: {done.status}{again}")
    for line in fact_lines({**done.facts, "Result": done.result.verdict, "File": done.output}):
        print(f"    {line}")
    for text in done.warnings:
        print(f"warning: {done.about_it(text)}", file=sys.stderr)
