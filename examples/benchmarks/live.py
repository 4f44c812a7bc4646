"""Measure what a stream loses against the offline default, and how long its pushes take."""

import argparse
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import mne
import numpy as np
from _suites import SUITES, score
from scipy import signal

import mne_biosep
from mne_biosep.simulation import simulate_raw

SETTLE_S = 10.0
SFREQ, CHUNK, N_CHANNELS = 2000.0, 20, 64
LOOP_S = 60.0  # of simulated data, which is played over and over
HALF_A_CORE, CHANNEL_STEP = 0.5, 64
RUNS = [  # job, suite, longest delay in seconds
    ("cancel_pli_lms", "EMG, drift", 0.0),
    ("remove_emg_from_ecg", "+10 dB", 0.35),
    ("remove_ecg_from_emg", "-10 dB", 0.3),
    ("remove_ecg_from_emg", "-10 dB", 0.05),
    ("remove_ecg_from_emg", "-10 dB", 0.02),
]


def print_scores(corpus: Path | None) -> None:
    print("| job | delay, ms | offline, dB | live, dB |\n|---|--:|--:|--:|")
    for job, suite, delay_s in RUNS:
        scores = []
        for case in SUITES[job][suite](corpus):
            data, sfreq = case.raw.get_data(), case.raw.info["sfreq"]
            stream = mne_biosep.Stream(job, sfreq, len(data), max_delay_s=delay_s)
            live = np.hstack([stream.push(data), stream.flush()])[:, stream.delay_samples :]
            both = getattr(mne_biosep, job)(case.raw).get_data(), live
            scores.append([score(job, case, cleaned, SETTLE_S) for cleaned in both])
        offline, streamed = np.mean(scores, axis=0)
        print(f"| `{job}` | {1000 * delay_s:.0f} | {offline:.1f} | {streamed:.1f} |", flush=True)


def chunks_for(job: str) -> np.ndarray:
    """Give shape (n_chunks, N_CHANNELS, CHUNK), with what the job removes."""
    n_ecg = N_CHANNELS * (job == "remove_emg_from_ecg")
    mains_v = 1e-4 * (job == "cancel_pli_lms")
    made = simulate_raw(LOOP_S, SFREQ, n_emg=N_CHANNELS - n_ecg, n_ecg=n_ecg, mains_v=mains_v)
    return made.raw.get_data().reshape(N_CHANNELS, -1, CHUNK).swapaxes(0, 1).copy()


def idle(_: np.ndarray) -> None:
    """Do nothing for 0.2 ms, and so be interrupted as a push is: the machine's own jitter."""
    until = time.perf_counter() + 2e-4
    while time.perf_counter() < until:
        pass


def milliseconds(
    push: Callable, chunks: np.ndarray, seconds: float, clock: Callable[[], float]
) -> np.ndarray:
    """Time each push, from the first on."""
    times = np.empty(round(seconds * SFREQ / CHUNK))
    for index in range(times.size):
        chunk, start = chunks[index % len(chunks)], clock()
        push(chunk)
        times[index] = clock() - start
    return 1000 * times


def most_channels(job: str, delay_s: float, chunks: np.ndarray, clock: Callable) -> int:
    """Give a multiple of CHANNEL_STEP that took at most half a core, once it had settled."""

    def share(count: int) -> float:
        stream, rows = mne_biosep.Stream(job, SFREQ, count, max_delay_s=delay_s), np.arange(count)
        many = chunks[: round(3 * SETTLE_S * SFREQ / CHUNK), rows % N_CHANNELS]
        times = milliseconds(stream.push, many, 3 * SETTLE_S, clock)
        used = times[times.size * 2 // 3 :].mean() / (1000 * CHUNK / SFREQ)
        return max(used, 0.6) if "no heart found" in stream.problems else used  # not all learned

    count = 256
    count = int(count * HALF_A_CORE / share(count)) // CHANNEL_STEP * CHANNEL_STEP
    while count and (used := share(count)) > HALF_A_CORE:
        count = int(count * HALF_A_CORE / used) // CHANNEL_STEP * CHANNEL_STEP
    return count


def print_times(minutes: float, clock: Callable[[], float]) -> None:
    print(
        "| push | delay, ms | median, ms | 99.9th percentile | worst | pushes over 10 ms "
        "| share of a core | time over a filter's | channels in half a core |\n|---|" + "--:|" * 8
    )

    def row(name: str, delay: str, times: np.ndarray, filter_ms: float, most: str) -> None:
        figures = [f"{value:.2f}" for value in np.quantile(times, [0.5, 0.999, 1])]
        figures += [f"{(times > 10).sum()}", f"{10 * times.mean():.1f} %"]
        print(
            "|",
            " | ".join([name, delay, *figures, f"{times.mean() / filter_ms:.1f}", most]),
            "|",
            flush=True,
        )

    sos = signal.butter(4, 20, "high", fs=SFREQ, output="sos")
    state, chunks = np.zeros((len(sos), N_CHANNELS, 2)), chunks_for(RUNS[0][0])
    plain = milliseconds(lambda x: signal.sosfilt(sos, x, zi=state), chunks, 60 * minutes, clock)
    row(
        "empty loop of 0.2 ms",
        "",
        milliseconds(idle, chunks, 60 * minutes, clock),
        plain.mean(),
        "",
    )
    row("SciPy high-pass", "", plain, plain.mean(), "")
    for job, _, delay_s in RUNS:
        chunks = chunks_for(job)
        stream = mne_biosep.Stream(job, SFREQ, N_CHANNELS, max_delay_s=delay_s)
        times = milliseconds(stream.push, chunks, 60 * minutes, clock)
        most = most_channels(job, delay_s, chunks, clock)
        row(f"`{job}`", f"{1000 * delay_s:.0f}", times, plain.mean(), str(most))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, nargs="?", help="folder of recordings; else simulate")
    parser.add_argument("--only", choices=["scores", "times"])
    parser.add_argument("--minutes", type=float, default=10.0, help="of data for each timing")
    parser.add_argument("--cpu", action="store_true", help="count processor time, if it is busy")
    options = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    if options.only != "times":
        print_scores(options.corpus)
    if options.only != "scores":
        print_times(options.minutes, time.process_time if options.cpu else time.perf_counter)


if __name__ == "__main__":
    main()
