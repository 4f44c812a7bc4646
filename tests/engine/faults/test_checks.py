import numpy as np
import pytest
from scipy import signal

from mne_biosep.engine.faults.checks import find_faults, looks_rectified
from mne_biosep.engine.recording import Channel
from mne_biosep.simulation import simulate_mains, simulate_raw

EMG, _, ECG = simulate_raw(30).raw.get_data()


def faults(x, kind="emg"):
    return find_faults(Channel.of(x, kind), 1000)


@pytest.mark.parametrize(
    "data",
    [
        EMG,
        ECG,
        ECG + 1.5,
        np.round(EMG / 2e-5) * 2e-5,
        EMG + simulate_mains(30, 1000, amplitude_v=1e-2)[0],
        EMG + 1e-2 * np.sin(2 * np.pi * 50.02 * np.arange(EMG.size) / 1000),
    ],
    ids=["emg", "ecg", "offset", "coarse", "hum", "steady hum"],
)
def test_sound_signals_have_no_faults(data):
    got = faults(data)
    assert not (got.is_flat or got.is_rectified or got.implausible_peak_v)  # noqa: PT018


@pytest.mark.parametrize("factor", [1e6, 1e3, 1e-6])
def test_a_wrong_unit_is_seen_on_channels_in_volts(factor):
    assert faults(EMG * factor).implausible_peak_v == pytest.approx(1e-3 * factor, rel=0.3)
    assert faults(EMG * factor, "mag").implausible_peak_v is None


def test_rectified_emg_and_envelopes_are_seen():
    for data in (np.abs(EMG), np.maximum(EMG, 0), np.convolve(np.abs(EMG), np.ones(50) / 50)):
        assert faults(data).is_rectified


@pytest.mark.parametrize("sfreq", [250, 1000, 4000])
def test_the_envelope_of_a_held_contraction_is_seen_but_drifting_emg_is_not(sfreq):
    times = np.arange(20 * sfreq) / sfreq
    emg = np.random.default_rng(0).standard_normal(times.size) * np.where(times < 4, 0.1, 1)
    envelope = signal.sosfiltfilt(signal.butter(4, 6, fs=sfreq, output="sos"), np.abs(emg))
    envelope[sfreq : 2 * sfreq] = np.nan
    assert looks_rectified(envelope, sfreq)
    assert not looks_rectified(emg + 20 + 2 * times, sfreq)
    assert not looks_rectified(np.where(times < 12, 0, emg + 20), sfreq)
    assert not looks_rectified(np.abs(emg[:20]), sfreq)


def test_a_flat_channel_is_seen():
    assert faults(np.full(100, 3.0)).is_flat
