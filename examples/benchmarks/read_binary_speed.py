"""Time and memory of reading binary files, against the bare library call on the same file.

Run: python examples/benchmarks/read_binary_speed.py [--megabytes 100 1000] [--formats mat7 wav]

The size is that of the samples, which are noise. Time is CPU time, with that of child processes.
Memory is the rise of the peak resident size over the size of the samples; it needs Linux or macOS.
"""

import argparse
import os
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import h5py
import nptdms
import numpy as np
import pandas as pd
from read_speed import N_CHANNELS, SFREQ, peak_bytes
from scipy.io import loadmat, savemat, wavfile

import neo_io


def write_hdf5(path: Path, data: np.ndarray) -> None:
    with h5py.File(path, "w") as file:
        file.create_dataset("emg", data=data).attrs["fs"] = SFREQ


def write_tdms(path: Path, data: np.ndarray) -> None:
    with nptdms.TdmsWriter(path) as writer:
        for part in np.array_split(data, len(data) // SFREQ):
            stated = {"wf_increment": 1 / SFREQ}
            writer.write_segment(
                [
                    nptdms.ChannelObject("g", f"EMG {i}", x.copy(), stated)
                    for i, x in enumerate(part.T)
                ]
            )


def table(data: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(data, pd.Index(np.arange(len(data)) / SFREQ, name="time (s)")).add_prefix(
        "EMG"
    )


# The file's name, how it is written, and the bare call that reads it.
FORMATS = {
    "mat6": ("a.mat", lambda path, x: savemat(path, {"emg": x, "fs": SFREQ}), loadmat),
    "mat7": (
        "a.mat",
        lambda path, x: savemat(path, {"s": {"emg": x, "fs": SFREQ}}, do_compression=True),
        loadmat,
    ),
    "hdf5": ("a.h5", write_hdf5, lambda path: h5py.File(path)["emg"][()]),
    "npz": ("a.npz", lambda path, x: np.savez(path, emg=x, fs=SFREQ), lambda p: np.load(p)["emg"]),
    "tdms": ("a.tdms", write_tdms, nptdms.TdmsFile.read),
    "wav": ("a.wav", lambda path, x: wavfile.write(path, SFREQ, x), wavfile.read),
    "parquet": ("a.parquet", lambda path, x: table(x).to_parquet(path), pd.read_parquet),
    "xlsx": (  # a sheet holds 70 MB, and writing one needs openpyxl
        "a.xlsx",
        lambda path, x: table(x).to_excel(path),
        lambda path: pd.read_excel(path, engine="calamine"),
    ),
}


def write(name: str, path: Path, megabytes: float) -> None:
    shape = (int(megabytes * 1e6 / 8 / N_CHANNELS), N_CHANNELS)
    FORMATS[name][1](path, np.random.default_rng(0).normal(size=shape))


def measure(name: str, path: Path) -> tuple[float, float, int]:
    """Return our time, the library's time, and the memory that we took."""
    warnings.simplefilter("ignore")
    before, start_s = peak_bytes(), sum(os.times()[:4])
    neo_io.read_block(path)
    memory, middle_s = peak_bytes() - before, sum(os.times()[:4])
    FORMATS[name][2](path)
    return middle_s - start_s, max(sum(os.times()[:4]) - middle_s, 0.01), memory


def main() -> None:
    """Print one row per format and size."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=float, nargs="+", default=[100])
    parser.add_argument("--formats", nargs="+", choices=FORMATS, default=list(FORMATS)[:-1])
    args = parser.parse_args()
    print("format       MB  neo_io (s)  library (s)  time ratio  memory / samples")
    for name in args.formats:
        for megabytes in args.megabytes:
            with (
                tempfile.TemporaryDirectory() as folder,
                ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
            ):
                path = Path(folder, FORMATS[name][0])
                fresh.submit(write, name, path, megabytes).result()
                ours_s, bare_s, memory = fresh.submit(measure, name, path).result()
            print(
                f"{name:8} {megabytes:6.0f} {ours_s:11.2f} {bare_s:12.2f} {ours_s / bare_s:11.1f} "
                f"{memory / megabytes / 1e6:17.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
