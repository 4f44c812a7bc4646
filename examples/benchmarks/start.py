"""Time ``mne-biosep demo`` from its start to its report, on a fresh install and once more.

    python examples/benchmarks/start.py [OTHER_CHECKOUT] [--repeats 3]

A fresh install is a copy of the packages with their bytecode, as pip leaves them, and an empty
NUMBA_CACHE_DIR. With another checkout, such as the last release, the two take turns.
"""

import argparse
import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np


def install(checkout: Path, site: Path) -> Path:
    for package in ("mne_biosep", "neo_io"):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(checkout / package, site / package, ignore=ignore)
    compileall.compile_dir(site, quiet=1)
    return site


def demo(site: Path, folder: Path) -> tuple[float, float, bool]:
    """Give the seconds to the report, the CPU seconds, and whether anything was compiled."""
    env = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-P", "-m", "mne_biosep", "demo", "-o", str(folder / "out")]
    known = set(folder.rglob("*.nbc"))
    start, cpu, seconds = time.perf_counter(), sum(os.times()[2:4]), np.nan
    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            if line.startswith("Report:"):
                seconds = time.perf_counter() - start
    if process.returncode:
        sys.exit(f"The demo of {site.name} failed.")
    return seconds, sum(os.times()[2:4]) - cpu, set(folder.rglob("*.nbc")) != known


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", nargs="?", type=Path, help="a checkout to compare with")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    checkouts = {"this": Path(__file__).parents[2]} | ({"other": args.other} if args.other else {})
    with tempfile.TemporaryDirectory() as temp:
        sites = {name: install(path, Path(temp, name)) for name, path in checkouts.items()}
        runs = {name: [] for name in sites}
        for repeat in range(args.repeats):
            for name, site in sites.items():
                runs[name].append([demo(site, Path(temp, f"{name}{repeat}")) for _ in range(2)])
    medians = {name: np.median(values, axis=0) for name, values in runs.items()}
    for name, (first, second) in medians.items():
        again = "compiles again" if np.array(runs[name])[:, 1, 2].any() else "compiles nothing"
        print(
            f"{name:6}first run {first[0]:.1f} s ({first[1]:.1f} s of CPU), "
            f"second {second[0]:.1f} s ({second[1]:.1f} s of CPU), which {again}"
        )
    if args.other:
        first, second = medians["this"][:, 0] / medians["other"][:, 0]
        print(f"this / other: first run {first:.2f}, second {second:.2f}")


if __name__ == "__main__":
    main()
