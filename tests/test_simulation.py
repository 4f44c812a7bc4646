import numpy as np
import pytest
from scipy import signal

from mne_biosep.metrics import median_frequency_hz, total_power_percent
from mne_biosep.simulation import simulate_ecg, simulate_emg, simulate_mains, simulate_raw


@pytest.mark.parametrize(("bpm", "sfreq"), [(30, 250), (70, 1925.93), (200, 1000), (750, 4000)])
def test_beats_are_at_the_peaks_and_at_the_rate(bpm, sfreq):
    ecg = simulate_ecg(30, sfreq, n_leads=2, heart_rate_bpm=bpm)
    assert 60 / np.diff(ecg.beats).mean() == pytest.approx(bpm, rel=0.02)
    assert 0.005 < np.diff(ecg.beats).std() * bpm / 60 < 0.08
    for lead in (ecg.data[0], -ecg.data[1]):
        peaks, _ = signal.find_peaks(lead, height=0.7e-3)
        assert peaks / sfreq == pytest.approx(ecg.beats, abs=0.004)
        assert lead[peaks].mean() == pytest.approx(1e-3, rel=0.05)


def test_one_seed_is_one_heart_at_any_rate():
    fast, slow = simulate_ecg(5, 1000, n_leads=3, seed=4), simulate_ecg(5, 250, seed=4)
    assert np.allclose(fast.data[:1, ::4], slow.data, atol=1e-12)
    assert not np.array_equal(simulate_ecg(5, 250, seed=5).data, slow.data)


@pytest.mark.parametrize("share", [0.1, 0.5])
def test_ectopic_beats_come_early_and_point_the_other_way(share):
    ecg = simulate_ecg(60, 500, ectopic_share=share)
    assert ecg.ectopic.mean() == pytest.approx(share, abs=0.02)
    intervals = np.diff(ecg.beats)
    assert intervals[ecg.ectopic[1:]].max() < intervals[~ecg.ectopic[1:]].min()
    assert np.array_equal(ecg.data[0, (ecg.beats * 500).astype(int)] < 0, ecg.ectopic)


def test_emg_has_its_level_and_spectrum_and_independent_channels():
    emg = simulate_emg(20, 2000, n_channels=2, amplitude_v=2e-4, pattern="steady")
    assert emg.std(axis=1) == pytest.approx(2e-4, rel=0.03)
    assert median_frequency_hz(emg, 2000) == pytest.approx(100, abs=10)
    assert abs(np.corrcoef(emg)[0, 1]) < 0.05


@pytest.mark.parametrize("pattern", ["bursts", "breathing"])
def test_emg_rests_between_contractions(pattern):
    levels = simulate_emg(20, 1000, pattern=pattern).reshape(-1, 250).std(axis=1)
    assert np.quantile(levels, 0.9) > 6 * np.quantile(levels, 0.1)


def test_mains_has_its_harmonics_and_no_aliases():
    hum = simulate_mains(20, 400, line_freq=60, drift_hz=0, amplitude_drift=0)[0]
    amplitudes = np.abs(np.fft.rfft(hum)) / (hum.size / 2) / 1e-4
    assert np.flatnonzero(amplitudes > 1e-6).tolist() == [1200, 2400, 3600]
    assert amplitudes[[1200, 2400, 3600]] == pytest.approx([1, 0.1, 0.3])


def test_mains_drifts():
    hum = simulate_mains(300, 250, harmonics=[1], drift_hz=0.05)[0]
    analytic = signal.hilbert(hum)[500:-500]
    freqs = np.diff(np.unwrap(np.angle(analytic))[::250]) / (2 * np.pi)
    assert (freqs.mean(), freqs.std()) == pytest.approx((50, 0.05), abs=0.02)
    assert np.abs(analytic).std() == pytest.approx(1e-5, rel=0.4)


def test_parts_sum_to_the_recording():
    sim = simulate_raw(5, 500, n_ecg=2, line_freq=60)
    assert sim.raw.get_channel_types() == ["emg", "emg", "ecg", "ecg"]
    assert np.array_equal(sim.raw.get_data(), sim.emg + sim.ecg + sim.mains)
    assert total_power_percent(sim.mains, sim.emg, 500, bands_hz=(59, 61)).max() < 20


def test_parts_switch_off():
    sim = simulate_raw(5, 100, ecg_in_emg_v=0, emg_in_ecg_v=0, mains_v=0)
    assert np.array_equal(sim.raw.get_data(), np.vstack([sim.emg[:2], sim.ecg[2:]]))


def test_less_than_a_beat_can_be_simulated():
    assert simulate_raw(0.01, ectopic_share=0.5).raw.n_times == 10


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"duration_s": 0}, "no samples"),
        ({"sfreq": 100}, "cannot be represented"),
        ({"heart_rate_bpm": 1.2}, "between 30 and 750, got 1.2"),
        ({"ectopic_share": 10}, "ectopic_share"),
        ({"n_emg": 0, "n_ecg": 0}, "at least 1"),
        ({"pattern": "gait"}, "'bursts'"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        simulate_raw(**options)
