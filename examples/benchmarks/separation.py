"""Score all our methods beside the peers, and print a Markdown table per job.

The peers need the ``benchmarks`` extra. A dash marks a method that refuses every case of a suite;
a star, one that fails on some, which are then scored as left uncleaned.
"""

import argparse
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np
from _cases import Case
from _peers import PEERS, Cleaner
from _suites import SUITES, score

import mne_biosep
from mne_biosep.engine.registry import METHODS


def cell(job: str, cleaner: Cleaner, cases: list[Case]) -> str:
    scores, failures = [], 0
    for case in cases:
        try:
            cleaned = cleaner(case.raw.copy())
        except ImportError:
            raise
        except Exception:
            cleaned, failures = case.raw, failures + 1
        scores.append(score(job, case, cleaned.get_data()))
    return "–" if failures == len(cases) else f"{np.mean(scores):.1f}" + "\\*" * bool(failures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, nargs="?", help="folder of recordings; else simulate")
    parser.add_argument("--jobs", choices=SUITES, nargs="+", default=list(SUITES))
    parser.add_argument("--defaults-only", action="store_true", help="score just the auto methods")
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for job in args.jobs:
        suites = [list(make(args.corpus)) for make in SUITES[job].values()]
        names = ["auto"] if args.defaults_only else METHODS[job]
        cleaners = {f"`{name}`": partial(getattr(mne_biosep, job), method=name) for name in names}
        print(f"\n| {job} | {' | '.join(SUITES[job])} |\n|---|{'--:|' * len(suites)}")
        for name, cleaner in (cleaners | ({} if args.defaults_only else PEERS[job])).items():
            cells = [cell(job, cleaner, cases) for cases in suites]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
