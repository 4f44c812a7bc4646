"""Peak memory, time and seams of ``mne-biosep clean`` on a day-long recording.

    python long_recording.py [--hours 24] [--source edf|fif] [--folder SCRATCH]

The recording is simulated: 7 EMG channels and one ECG lead at 1 kHz. A day needs 13 GB of free
disk space, which is given back at the end. Runs on Linux and macOS.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

SFREQ, N_EMG = 1000, 7
LOOP_S = 433  # the simulation repeats after this, out of step with the blocks
SEAM_S = 4  # the error is measured in windows of this length
GB_PER_HOUR = 0.55
RECORD_COUNT = slice(236, 244)  # in an EDF header


def simulate():
    from mne_biosep.simulation import simulate_raw

    return simulate_raw(LOOP_S, SFREQ, n_emg=N_EMG)


def write_input(path, hours):
    """Repeat the records of a short EDF file, and convert that if FIF is asked for."""
    import edfio

    import neo_io

    raw, loops, edf = simulate().raw, round(hours * 3600 / LOOP_S + 0.5), path.with_suffix(".edf")
    signals = [
        edfio.EdfSignal(row * 1e6, SFREQ, label=name, physical_dimension="uV")
        for name, row in zip(raw.ch_names, raw.get_data(), strict=True)
    ]
    content, size = edfio.Edf(signals).to_bytes(), 256 * (len(signals) + 1)
    header, n_records = bytearray(content[:size]), round(hours * 3600)
    header[RECORD_COUNT] = f"{n_records:<8}".encode()
    with edf.open("wb") as file:
        file.writelines([header, *[content[size:]] * loops])
        file.truncate(size + n_records * SFREQ * len(signals) * 2)
    if path != edf:
        neo_io.write_raw(neo_io.read_raw(edf, preload=False), path)
        edf.unlink()


def errors_uv(path):
    """Give the RMS error of the EMG where two blocks meet, and in the middle of the blocks."""
    import mne
    import numpy as np

    from mne_biosep.bridge.blocks import plan_blocks

    raw, truth = mne.io.read_raw(path, verbose="error"), simulate().emg[:N_EMG]
    blocks, half = plan_blocks(raw.n_times, SFREQ), SEAM_S * SFREQ // 2

    def rms(centres):
        errors = [
            raw.get_data("emg", centre - half, centre + half)
            - truth.take(np.arange(centre - half, centre + half), axis=1, mode="wrap")
            for centre in centres
        ]
        return 1e6 * np.sqrt(np.var(errors, axis=-1).mean())  # no step removes offsets

    seams = [block.keep_start for block in blocks[1:]]
    return rms(seams), rms((block.keep_start + block.keep_stop) // 2 for block in blocks)


def filter_pass_s(hours):
    """Give the CPU time of one zero-phase Butterworth high-pass over that much data."""
    from scipy.signal import butter, sosfiltfilt

    data, sections = simulate().raw.get_data(), butter(4, 20, "high", fs=SFREQ, output="sos")
    start = time.process_time()
    for _ in range(10):
        sosfiltfilt(sections, data)
    return (time.process_time() - start) / 10 * hours * 3600 / LOOP_S


def apart(function, *arguments):
    """Run in another process, so that this one stays small: a child inherits its peak."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()


def measure(source, hours, folder):
    path = folder / f"day.{source}"
    apart(write_input, path, hours)
    command = [sys.executable, "-m", "mne_biosep", "clean", path, "-o", folder / "out"]
    _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
    if status:
        raise SystemExit("The cleaning failed.")
    peak_gb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    cpu_s = usage.ru_utime + usage.ru_stime
    at_seams, between = apart(errors_uv, folder / "out" / "day_clean_raw.fif")
    print(
        f"{hours:g} h from {source.upper()}: peak {peak_gb:.2f} GB, "
        f"{cpu_s:.0f} s of CPU, or {cpu_s / apart(filter_pass_s, hours):.0f} high-pass filters; "
        f"error {at_seams:.1f} uV at the seams, {between:.1f} uV between them"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--source", nargs="+", choices=["edf", "fif"], default=["edf"])
    parser.add_argument("--folder", default=tempfile.gettempdir())
    args = parser.parse_args()
    if shutil.disk_usage(args.folder).free < GB_PER_HOUR * 1e9 * args.hours:
        raise SystemExit(f"{args.folder} has less than {GB_PER_HOUR * args.hours:.0f} GB free.")
    for source in args.source:
        with tempfile.TemporaryDirectory(dir=args.folder) as folder:
            measure(source, args.hours, Path(folder))
