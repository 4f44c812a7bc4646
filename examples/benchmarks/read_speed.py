"""Time and memory of reading text files, against a bare ``pandas.read_csv`` of the same table.

Run: python examples/benchmarks/read_speed.py [--megabytes 64 1000] [--layouts plain vicon]

The files are simulated. Time is CPU time, the median of alternating runs. Memory is the rise of the
process's peak resident size over the size of the samples that come out; it needs Linux or macOS.
"""

import argparse
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

SFREQ = 2000
N_CHANNELS = 8
SLOW_EVERY = 10  # the accelerometers of the Delsys layouts run this much slower
PATTERN_ROWS = 5000


class Layout(NamedTuple):
    """A header, a row with places for {time}, {frame}, {emg} and {slow}, and pandas' options."""

    header: str
    row: str
    separator: str = ","
    decimal: str = "."
    n_channels: int = N_CHANNELS
    timed: bool = False  # a time before each value


def cells(pattern: str, separator: str = ",") -> str:
    """Repeat a header cell for each channel."""
    return separator.join(pattern.format(i + 1) for i in range(N_CHANNELS))


LAYOUTS = {
    "plain": Layout(f"time (s),{cells('EMG {} (mV)')}\n", "{time},{emg}\n"),
    "one_channel": Layout("time (s),EMG (mV)\n", "{time},{emg}\n", n_channels=1),
    "decimal_comma": Layout(
        f"time (s);{cells('EMG {} (mV)', ';')}\r\n", "{time};{emg}\r\n", ";", ","
    ),
    "noraxon": Layout(
        f'"type","frequency"\n"record","{SFREQ}"\n"time","Activity","Marker",{cells("M{} (uV)")}\n',
        '{time},"","",{emg}\n',
    ),
    "labchart": Layout(
        f"Interval=\t{1 / SFREQ} s\nRange=\t" + cells("10 mV", "\t") + "\n", "{time}\t{emg}\n", "\t"
    ),
    "vicon": Layout(
        f"Devices\n{SFREQ}\n,,EMG\nFrame,Sub Frame,{cells('EMG{}')}\n,,{cells('V')}\n",
        "{frame},{emg}\n",
    ),
    "emgworks": Layout(
        f"{cells('X[s],EMG {}')},{cells('X[s],ACC X {}')}\n", "{emg},{slow}\n", timed=True
    ),
    "discover": Layout(
        f"Application:, Trigno Discover (1.7.0)\n{cells('EMG {} (mV)')},{cells('ACC {} (G)')}\n"
        f"{cells(f'{SFREQ} Hz')},{cells(f'{SFREQ // SLOW_EVERY} Hz')}\n",
        "{emg}, {slow}\r\n",
        ", ",
    ),
}


def write_file(path: Path, layout: Layout, megabytes: float) -> None:
    """Write noise in `layout` until the file has about that size."""
    noise = np.random.default_rng(0).normal(0, 0.1, (PATTERN_ROWS, layout.n_channels))
    cell = "@" + layout.separator + "{:.7f}" if layout.timed else "{:.7f}"
    values = [layout.separator.join(map(cell.format, row)) for row in noise]
    blank = layout.separator * values[0].count(layout.separator)

    def line(i: int, has_slow: bool) -> str:
        time_s, pattern = i / SFREQ, values[i % PATTERN_ROWS]
        row = layout.row.format(
            time=f"{time_s:.5f}",
            frame=f"{i // 20 + 1},{i % 20}",
            emg=pattern.replace("@", f"{time_s:.5f}"),
            slow=pattern.replace("@", f"{time_s * SLOW_EVERY:.5f}") if has_slow else blank,
        )
        return row.replace(".", layout.decimal)

    n_rows = int(megabytes * 1e6 / len(line(100 * SFREQ, False)))
    with path.open("w", newline="") as file:
        file.write(layout.header)
        file.writelines(line(i, i < n_rows // SLOW_EVERY) for i in range(n_rows))


def peak_bytes() -> int:
    """Return the most memory that this process has held."""
    scale = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * scale


def measure(path: Path, layout: Layout, n_runs: int) -> tuple[float, float, float]:
    """Return our time, pandas' time, and our memory over the size of the result."""
    import pandas as pd

    import neo_io

    warnings.simplefilter("ignore")
    before = peak_bytes()
    n_bytes = sum(signal.nbytes for signal in neo_io.read_block(path).segments[0].analogsignals)
    memory = (peak_bytes() - before) / n_bytes
    options: dict[str, Any] = {
        "sep": layout.separator[0],
        "decimal": layout.decimal,
        "header": None,
    }
    readers = (
        lambda: neo_io.read_block(path),
        lambda: pd.read_csv(path, skiprows=layout.header.count("\n"), **options),
    )
    times_s = np.empty((n_runs, 2))
    for run in range(n_runs):
        for i, read in enumerate(readers):
            start_s = time.process_time()
            read()
            times_s[run, i] = time.process_time() - start_s
    ours_s, bare_s = np.median(times_s, axis=0)
    return ours_s, bare_s, memory


def main() -> None:
    """Print one row per layout and size."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--megabytes", type=float, nargs="+", default=[100])
    parser.add_argument("--layouts", nargs="+", choices=LAYOUTS, default=list(LAYOUTS))
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    print("layout             MB  neo_io (s)  pandas (s)  time ratio  memory / result")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "recording.csv"
        for name in args.layouts:
            for megabytes in args.megabytes:
                write_file(path, LAYOUTS[name], megabytes)
                with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # for a fresh peak
                    ours_s, bare_s, memory = fresh.submit(
                        measure, path, LAYOUTS[name], args.runs
                    ).result()
                print(
                    f"{name:14} {path.stat().st_size / 1e6:6.0f} {ours_s:11.2f} {bare_s:11.2f} "
                    f"{ours_s / bare_s:11.2f} {memory:16.2f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
