"""Nitzken et al. (2013): local wavelet filtering, the test for ECG, and the alignment.

The paper's phantoms are simulated, so ours are built to their sizes: 12 limb EMGs with peaks of 1
or 5 µV, each with a chest lead above 10 Hz with peaks of 5 or 10 µV, at 2000 Hz and with the beats
given. Ranges are over those four mixtures, in µV for RMSE and µV² for VARE. The bins are the 200 ms
around each beat, and for the measures ending in -I the stretches between them.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from _corpus import CHEST_LEADS, butter, contaminate, heart, load, make_raw, muscle

from mne_biosep import add_ecg_reference, detect_ecg, history, metrics, remove_ecg_from_emg

from ._beats import beat_times
from ._claim import Claim

SFREQ = 2000.0
LEVELS_UV = list(product((1, 5), (5, 10)))  # the peaks of EMG and ECG in Tables 1 and 2
BIN_S = 0.2  # wide enough to hold every window that local_wavelet changes
PUBLISHED = {  # RMSE, RMSE-I, VARE, VARE-I over the four levels
    "corrupted": ("0.86 to 1.39", "0.48 to 0.81", "3.35 to 6.12", "1.67 to 3.05"),
    "local_wavelet": ("0.06 to 0.07", "0.02 to 0.04", "0.15 to 0.20", "0.08 to 0.10"),
    "global_wavelet": ("0.21 to 0.55", "0.20 to 0.55", "0.57 to 1.94", "0.53 to 1.89"),
}
OTHER_SFREQ, OTHER_DRIFT, OTHER_START_S = 250.0, 1e-3, 4.0  # the second system


def _pairs(corpus: Path | None, sfreq: float) -> Iterator[tuple[np.ndarray, np.ndarray, dict]]:
    """Yield a limb EMG, a chest lead of equal length, and the record of that lead."""
    records = zip(load(corpus, "emg"), load(corpus, "ecg"), strict=False)
    for i, (limb, donor) in enumerate(records):
        emg = muscle(limb, sfreq)
        yield emg, heart(donor, sfreq, CHEST_LEADS[i % 4])[: emg.size], donor


def _filtering(corpus: Path | None) -> list[Claim]:
    errors = defaultdict(list)
    for emg, chest, _ in _pairs(corpus, SFREQ):
        beats, echo = beat_times(chest, SFREQ), butter(chest, SFREQ, 10, "high", 2)
        inner = slice(round((beats[0] - 0.3) * SFREQ), round((beats[-1] + 0.3) * SFREQ))
        emg, echo, beats = emg[inner], echo[inner], beats - inner.start / SFREQ
        for emg_uv, ecg_uv in LEVELS_UV:
            truth = emg * emg_uv / np.quantile(abs(emg), 0.999)
            raw = make_raw(SFREQ, emg=1e-6 * (truth + echo * ecg_uv / abs(echo).max()))
            for name in PUBLISHED:
                out = (
                    raw
                    if name == "corrupted"
                    else remove_ecg_from_emg(raw, method=name, beats=beats)
                )
                given = (truth, 1e6 * out.get_data()[0], SFREQ, beats)
                errors[name].append(
                    [*metrics.rmse(*given, window_s=BIN_S), *metrics.vare(*given, window_s=BIN_S)]
                )
    found = []
    for column, measure in enumerate(("RMSE", "RMSE-I", "VARE", "VARE-I")):
        for name, published in PUBLISHED.items():
            means = np.reshape(errors[name], (-1, len(LEVELS_UV), 4)).mean(axis=0)[:, column]
            ours = f"{means.min():.2g} to {means.max():.2g}"
            found.append(Claim(f"{measure}, {name}", published[column], ours))
    return found


def _presence(corpus: Path | None) -> list[Claim]:
    sfreq, rng = 1000.0, np.random.default_rng(0)
    pairs = list(_pairs(corpus, sfreq))
    sets = {
        f"hits at an SNR of {snr_db} dB": [
            contaminate(emg, chest, sfreq, snr_db, ac_coupled=i % 3 != 0)
            for i, (emg, chest, _) in enumerate(pairs)
        ]
        for snr_db in (-10, 0, 10, 20)
    }
    sets["false alarms on limb EMG"] = [emg for emg, _, _ in pairs]
    sets["false alarms on white noise"] = [rng.standard_normal(emg.size) for emg, _, _ in pairs]
    sets["false alarms on bursts at 67 a minute"] = [
        emg * (0.1 + 3 * (np.arange(emg.size) % 900 < 120)) for emg, _, _ in pairs
    ]
    found = []
    for what, signals in sets.items():
        spikes, auto = (
            sum(detect_ecg(make_raw(sfreq, emg=x), method=method)["EMG0"] for x in signals)
            for method in ("spike_rate", "auto")
        )
        ours = f"`spike_rate` {spikes}, `auto` {auto} of {len(signals)}"
        found.append(Claim(f"test for ECG: {what}", "no figure", ours))
    return found


def _alignment(corpus: Path | None) -> list[Claim]:
    """Align each mixture with lead II of its own heart, and of every other."""
    sfreq = 1000.0
    pairs, others = list(_pairs(corpus, sfreq)), []
    for _, _, donor in pairs:
        lead = heart(donor, OTHER_SFREQ, "ii")[round(OTHER_START_S * OTHER_SFREQ) :]
        others.append(make_raw(OTHER_SFREQ * (1 + OTHER_DRIFT), ecg=lead))
    offsets_ms, drifts_ppm, n_wrong = [], [], 0
    for i, (emg, chest, _) in enumerate(pairs):
        raw = make_raw(sfreq, emg=contaminate(emg, chest, sfreq, 0))
        for j, other in enumerate(others):
            try:
                fit = history(add_ecg_reference(raw, other))[0]["parameters"]
            except ValueError:
                continue
            if i == j:
                offsets_ms.append(1e3 * abs(fit["offset_s"] - OTHER_START_S))
                drifts_ppm.append(1e6 * abs(fit["drift"] - OTHER_DRIFT))
            n_wrong += i != j
    n = len(pairs)
    results = {
        "own heart accepted": f"{len(offsets_ms)} of {n}",
        "other hearts accepted": f"{n_wrong} of {n * (n - 1)}",
        "error of the offset": f"median {np.median(offsets_ms):.0f} ms, most {max(offsets_ms):.0f}",
        "error of the drift": f"median {np.median(drifts_ppm):.0f} ppm, most {max(drifts_ppm):.0f}",
    }
    return [Claim(f"alignment by beats: {what}", "no figure", x) for what, x in results.items()]


def claims(corpus: Path | None) -> list[Claim]:
    """Measure Tables 1 and 2 in microvolts, then the test for ECG and the alignment."""
    return [*_filtering(corpus), *_presence(corpus), *_alignment(corpus)]
