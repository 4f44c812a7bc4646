"""Repeat each paper's experiment, and print its claims beside what we measure."""

import argparse
import warnings
from importlib import import_module
from pathlib import Path

import mne

PAPERS = ("christov", "tremor", "mains", "yacoub", "nitzken")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, nargs="?", help="folder of recordings; else simulate")
    parser.add_argument("--only", choices=PAPERS, nargs="+", default=PAPERS)
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for paper in args.only:
        print(f"\n## {paper}\n\n| claim | published | ours |\n|---|---|---|")
        for claim in import_module(f"papers.{paper}").claims(args.corpus):
            print(f"| {' | '.join(claim)} |", flush=True)


if __name__ == "__main__":
    main()
