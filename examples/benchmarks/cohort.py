"""Clean a simulated cohort without Dask, and on a local cluster of one and of two workers.

    OMP_NUM_THREADS=1 python cohort.py [--files 8] [--minutes 5]

Each recording has 7 EMG channels and one ECG lead at 1 kHz, and gets all three default steps and
its report. Every process has cleaned a file before it is timed. The cluster listens on 127.0.0.1.
"""

import argparse
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
from distributed import LocalCluster

import mne_biosep
from mne_biosep.simulation import simulate_raw


def seconds(folder: Path, name: str, n_workers: int = 1, scheduler: str | None = None) -> float:
    first = sorted((folder / "short").iterdir())[:n_workers]
    mne_biosep.clean_files(first, folder / f"warm {name}", scheduler=scheduler)
    start = time.perf_counter()
    outcomes = mne_biosep.clean_files(folder / "cohort", folder / name, scheduler=scheduler)
    if (outcomes["status"] != "cleaned").any():
        raise SystemExit(f"{name}: {outcomes['error'].dropna().iloc[0]}")
    return time.perf_counter() - start


def is_same(one: Path, other: Path) -> bool:
    pairs = zip(sorted(one.glob("*.fif")), sorted(other.glob("*.fif")), strict=True)
    return all(np.array_equal(*(mne.io.read_raw(x).get_data() for x in pair)) for pair in pairs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--files", type=int, default=8)
    parser.add_argument("--minutes", type=float, default=5)
    args = parser.parse_args()
    mne.set_log_level("error")
    with tempfile.TemporaryDirectory() as temp:
        folder = Path(temp)
        for name, count, duration_s in (
            ("short", 2, 20),
            ("cohort", args.files, 60 * args.minutes),
        ):
            (folder / name).mkdir()
            for seed in range(count):
                raw = simulate_raw(duration_s, 1000, n_emg=7, seed=seed).raw
                raw.save(folder / name / f"s{seed}_raw.fif")
        plain_s = seconds(folder, "plain")
        print(f"{args.files} files of {args.minutes:g} min without Dask: {plain_s:.1f} s")
        for count in (1, 2):
            with LocalCluster(
                n_workers=count,
                threads_per_worker=1,
                host="127.0.0.1",
                protocol="tcp://",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                local_directory=temp,
            ) as cluster:
                dask_s = seconds(folder, f"dask {count}", count, cluster.scheduler_address)
            same = "identical" if is_same(folder / "plain", folder / f"dask {count}") else "OTHER"
            print(f"{count} worker(s): {plain_s / dask_s:.2f} times as fast, {same} results")


if __name__ == "__main__":
    main()
