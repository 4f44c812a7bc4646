import numpy as np
import pytest

from mne_biosep.simulation import simulate_ecg, simulate_emg


class Bench:
    """Signals of unit RMS, mains to add to them, and the score of a result."""

    @staticmethod
    def signal(kind, duration_s=20.0, sfreq=1000.0, seed=0):
        white = np.random.default_rng(seed).standard_normal(round(duration_s * sfreq))
        if kind == "emg":
            x = simulate_emg(duration_s, sfreq, seed=seed)[0]
        elif kind == "ecg":
            x = simulate_ecg(duration_s, sfreq, seed=seed).data[0]
            x = x + 0.01 * x.std() * white[: x.size]
        elif kind == "eeg":
            x = np.convolve(white, 0.95 ** np.arange(200))[: white.size]
        else:
            x = white
        return x / x.std()

    @staticmethod
    def hum(like, sfreq=1000.0, freq=50.0, levels=None, drift_hz=0.0):
        times = np.arange(np.shape(like)[-1]) / sfreq
        phase = 2 * np.pi * np.cumsum(freq + drift_hz * np.sin(times / 3)) / sfreq
        levels = levels or {1: 4.0, 3: 1.2}
        return sum(level * np.cos(order * phase + order) for order, level in levels.items())

    @staticmethod
    def snr(truth, estimate):
        return 10 * np.log10(np.var(truth) / np.mean((estimate - truth) ** 2))

    @staticmethod
    def amplitude(x, freq, sfreq=1000.0):
        return 2 * abs(np.mean(x * np.exp(-2j * np.pi * freq * np.arange(x.size) / sfreq)))


@pytest.fixture(scope="session")
def bench():
    return Bench
