"""The dynamic filters of Christov et al. (2017, 2020), set up as in those papers.

The ECG filters run at 1 kHz on a simulated noise-free ECG with an R wave of 1 mV; the papers' is
simulated too. The noise is each of the 12 limb EMGs, evened out to a sustained effort, below 150
Hz, at 30 µV RMS. ``dynamic`` runs at 1500 Hz on lead II of the 12 resting ECGs plus those EMGs,
which switch between 0.2 and 2 mV from peak to peak. Decibels are 20 log of a ratio of RMS values;
the papers do not say which they use.
"""

from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np
from _corpus import butter, heart, load, make_raw, muscle, rms
from scipy.ndimage import uniform_filter1d

from mne_biosep import DynamicECGFilter, methods, metrics, simulation

from ._claim import Claim

ECG_SFREQ, EMG_SFREQ = 1000.0, 1500.0
DURATION_S = 30.0
NOISE_RMS_V = 30e-6  # peaks of about 0.1 mV, as in the review's Fig. 11
ECG_SIZES_MV = (0.1, 0.5, 1, 2, 4)


def steady_noise(record: dict, sfreq: float, n_times: int) -> np.ndarray:
    """Give EMG as from a sustained effort through an ECG amplifier: even, below 150 Hz, RMS 1."""
    x = butter(muscle(record, sfreq), sfreq, min(150, 0.45 * sfreq), "low")
    return np.resize(_sustained(x, sfreq), n_times)


def _sustained(x: np.ndarray, sfreq: float) -> np.ndarray:
    """Keep the more active half of a recording, evened out to an RMS of 1."""
    envelope = np.sqrt(uniform_filter1d(x**2, round(0.5 * sfreq)))
    even = (x / envelope)[envelope > np.median(envelope)]
    return even / rms(even)


def beats_of(ecg: np.ndarray, sfreq: float) -> np.ndarray:
    """Give the times of the beats of a clean ECG, in seconds."""
    return mne.preprocessing.find_ecg_events(make_raw(sfreq, ecg=ecg))[0][:, 0] / sfreq


def qrs_heights(x: np.ndarray, sfreq: float, beats: np.ndarray) -> np.ndarray:
    """Give each QRS's height from peak to peak."""
    return np.array(
        [np.ptp(x[max(round((t - 0.06) * sfreq), 0) :][: round(0.12 * sfreq)]) for t in beats]
    )


def claims(corpus: Path | None) -> list[Claim]:
    """Measure every claim, on the corpus or on simulated recordings."""
    return [*_suppression(corpus), *_noise_free(), *_trigger(corpus), *_ecg_from_emg(corpus)]


def _pairs(corpus: Path | None) -> Iterator[tuple[dict, dict]]:
    return zip(load(corpus, "ecg"), load(corpus, "emg"), strict=False)


def _filter(ecg: np.ndarray, method: object) -> np.ndarray:
    return make_raw(ECG_SFREQ, 50.0, ecg=ecg).apply_dynamic_ecg_filter(method=method).get_data()[0]


def _noise_free_ecg() -> tuple[np.ndarray, np.ndarray]:
    ecg = simulation.simulate_ecg(DURATION_S, ECG_SFREQ)
    return ecg.data[0], ecg.beats


def _suppression(corpus: Path | None) -> Iterator[Claim]:
    ecg, beats = _noise_free_ecg()
    noises = [steady_noise(record, ECG_SFREQ, ecg.size) for record in load(corpus, "emg")]
    for method, published in (("realtime", "9.3, 3.3 dB"), ("fine_tuned", "10.4, 3.0 dB")):
        mixtures = [ecg + NOISE_RMS_V * noise for noise in noises]
        on, off = np.mean(
            [
                metrics.noise_suppression_db(ecg, x, _filter(x, method), ECG_SFREQ, beats)
                for x in mixtures
            ],
            axis=0,
        )
        what = f"`{method}`: noise suppression outside, inside the QRS"
        yield Claim(what, published, f"{off:.1f}, {on:.1f} dB")


def _noise_free() -> Iterator[Claim]:
    ecg, beats = _noise_free_ecg()
    always_on = methods.Realtime(trigger_v=None)
    out = _filter(ecg, always_on)
    loss = 100 * np.mean(
        1 - qrs_heights(out, ECG_SFREQ, beats) / qrs_heights(ecg, ECG_SFREQ, beats)
    )
    yield Claim(
        "`realtime`, trigger off: distortion of a noise-free ECG, loss of QRS height",
        "7.7 µV, 6 %",
        f"{1e6 * rms(out - ecg):.1f} µV, {loss:.1f} %",
    )
    for name, method, published in (
        ("realtime", always_on, "13, 25, up to 400 Hz"),
        ("fine_tuned", "fine_tuned", "14, 26, 100 Hz to none"),
    ):
        raw = make_raw(ECG_SFREQ, 50.0, ecg=ecg)
        times, cutoff = DynamicECGFilter(method=method).separate(raw).get_trace("cutoff_hz")
        flat, t_wave, qrs = (
            np.median([cutoff[(times > t + a) & (times < t + b)].max() for t in beats[1:-1]])
            for a, b in ((0.5, 0.55), (0.2, 0.35), (-0.05, 0.05))
        )
        in_qrs = "none" if qrs > 0.499 * ECG_SFREQ else f"{qrs:.0f} Hz"
        what = f"`{name}`: cutoff on flat segments, T waves, the QRS"
        yield Claim(what, published, f"{flat:.0f} Hz, {t_wave:.0f} Hz, {in_qrs}")


def _trigger(corpus: Path | None) -> Iterator[Claim]:
    ecg, _ = _noise_free_ecg()
    times = np.arange(ecg.size) / ECG_SFREQ
    noisy = (times % 10 > 3) & (times % 10 < 7)
    shares = []
    for record in load(corpus, "emg"):
        x = ecg + noisy * NOISE_RMS_V * steady_noise(record, ECG_SFREQ, ecg.size)
        changed = _filter(x, "realtime") != x
        shares.append([changed[noisy].mean(), changed[~noisy].mean()])
    on, off = 100 * np.mean(shares, axis=0)
    what = "`realtime`: samples filtered during, between bursts of noise"
    yield Claim(what, "all, none (Fig. 14)", f"{on:.0f} %, {off:.0f} %")


def _span(x: np.ndarray) -> float:
    """Give the typical height from peak to peak within two seconds."""
    frame = round(2 * EMG_SFREQ)
    return float(np.median(np.ptp(x[: x.size // frame * frame].reshape(-1, frame), axis=1)))


def _ecg_from_emg(corpus: Path | None) -> Iterator[Claim]:
    n_times = round(DURATION_S * EMG_SFREQ)
    active = np.arange(n_times) / EMG_SFREQ % 10 > 5
    errors, spectra, switches = [], [], []
    for donor, record in _pairs(corpus):
        ecg = heart(donor, EMG_SFREQ, "ii")[:n_times]
        emg = np.resize(_sustained(muscle(record, EMG_SFREQ), EMG_SFREQ), n_times)
        emg *= np.where(active, 2e-3, 0.2e-3) / _span(emg)
        mixed = emg + np.outer(ECG_SIZES_MV, 1e-3 * ecg / _span(ecg))
        out = make_raw(EMG_SFREQ, 50.0, emg=mixed).remove_ecg_from_emg(method="dynamic").get_data()
        errors.append([rms((out - emg)[:, where]) for where in (active, ~active)])
        excerpt = slice(round(6 * EMG_SFREQ), round(6 * EMG_SFREQ) + 4096)
        pair = np.array([emg[excerpt], out[ECG_SIZES_MV.index(2), excerpt]])
        measures = (
            metrics.mean_frequency_hz,
            metrics.median_frequency_hz,
            metrics.summed_normalised_power,
        )
        spectra.append([measure(pair, EMG_SFREQ) for measure in measures])
        switches.append([_switched_on(x, emg)[~active].mean() for x in (mixed[-1], out[-1])])
    sizes = f"ECG of {', '.join(map(str, ECG_SIZES_MV))} mV"
    published = {"active": "19, 16, 16, 16, 16 µV", "resting": "11, 12, 12, 12, 12 µV"}
    for (state, figures), ours in zip(
        published.items(), 1e6 * np.mean(errors, axis=0), strict=True
    ):
        what = f"`dynamic`: RMS error in the {state} muscle, {sizes}"
        yield Claim(what, figures, f"{', '.join(f'{value:.0f}' for value in ours)} µV")
    before, after = np.moveaxis(spectra, 2, 0)
    yield Claim(
        "`dynamic`: change of mean frequency, median frequency, summed normalised power",
        "-3, -4, +7 %",
        f"{', '.join(f'{value:+.0f}' for value in 100 * np.mean(after / before - 1, axis=0))} %",
    )
    dirty, clean = 100 * np.mean(switches, axis=0)
    yield Claim(
        "`dynamic`: rest in which an ECG of 4 mV turns a switch on, before and after",
        "often, never (Fig. 19)",
        f"{dirty:.1f} %, {clean:.1f} %",
    )


def _switched_on(x: np.ndarray, emg: np.ndarray) -> np.ndarray:
    """Mark where the 100 ms RMS of ``x`` exceeds half that of the whole EMG, but the EMG's not."""
    got, true = (
        uniform_filter1d(y**2, round(0.1 * EMG_SFREQ)) > np.mean(emg**2) / 4 for y in (x, emg)
    )
    return got & ~true
