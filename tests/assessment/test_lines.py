import numpy as np
import pytest
from scipy import signal

from mne_biosep.assessment.lines import find_notch, find_tones, mains_in, measure_lines
from mne_biosep.engine.recording import Channel
from mne_biosep.simulation import simulate_ecg, simulate_emg, simulate_mains

EMG = simulate_emg(60, 1000)[0]


def lines(x, sfreq=1000, line_freq=50):
    return measure_lines(Channel.of(x), sfreq, line_freq)


@pytest.mark.parametrize(("sfreq", "line_freq"), [(250, 60), (1000, 50), (1925.93, 60)])
@pytest.mark.parametrize("amplitude_v", [1e-5, 1e-2])
def test_the_hum_is_measured(sfreq, line_freq, amplitude_v):
    emg = simulate_emg(60, sfreq)[0]
    hum = simulate_mains(60, sfreq, line_freq=line_freq, amplitude_v=amplitude_v)[0]
    assert lines(emg + hum, sfreq, line_freq).mains == pytest.approx(np.mean(hum**2), rel=0.2)


@pytest.mark.parametrize("data", [EMG, simulate_ecg(60, 1000).data[0] + EMG / 10 + 0.3])
def test_no_hum_and_no_notch_are_seen_where_there_are_none(data):
    got = lines(data)
    assert got.mains + got.lacking < 1e-3 * got.rest
    assert find_notch(Channel.of(data), 1000) is None


def test_a_notch_is_seen_and_counts_as_lost_unless_it_was_there():
    notched = signal.sosfiltfilt(signal.butter(4, (48, 52), "stop", fs=1000, output="sos"), EMG)
    assert find_notch(Channel.of(notched), 1000) == 50
    lost = np.var(EMG - notched)
    assert mains_in(lines(EMG), lines(notched), lost).lost == pytest.approx(lost, rel=0.4)
    hum = simulate_mains(60, 1000, amplitude_v=1.5e-5, harmonics=[1])[0]
    assert mains_in(lines(notched + hum), lines(notched), np.var(hum)).lost < lost


def test_hum_that_is_left_for_a_while_is_marked():
    hum = simulate_mains(60, 1000, amplitude_v=1e-3)[0]
    left = hum * (np.abs(np.arange(hum.size) - 21_500) < 1500)
    got = mains_in(lines(EMG + hum), lines(EMG + left), np.var(hum - left))
    assert got.doubtful["mains_left"].tolist() == [[20_000, 23_000]]


def test_too_short_or_too_slow_gives_nothing():
    assert lines(EMG[:300]) is None
    assert lines(EMG, sfreq=100) is None


def test_a_strong_line_is_not_taken_for_a_notch_beside_it():
    data = EMG + simulate_mains(60, 1000, amplitude_v=1e-3)[0]
    for length in (500, 1000, 60_000):
        pieces = np.arange(0, 60_000, length)[:, None] + [0, length]
        assert find_notch(Channel("", "emg", data, pieces), 1000) is None


def test_lines_of_any_frequency_are_found_and_a_heart_has_none():
    times = np.arange(EMG.size) / 1000
    tones = {30.0: 2e-5, 50.0: 1e-4, 59.95: 5e-5, 340.3: 5e-6}
    data = EMG + sum(size * np.sin(2 * np.pi * freq * times) for freq, size in tones.items())
    found = find_tones(Channel.of(data), 1000)
    assert list(found) == pytest.approx(list(tones), abs=0.2)
    assert list(found.values()) == pytest.approx([v**2 / 2 for v in tones.values()], rel=0.2)
    assert not find_tones(Channel.of(EMG), 1000)
    for bpm in (60, 180, 600):
        ecg = simulate_ecg(60, 1000, heart_rate_bpm=bpm).data[0]
        assert not find_tones(Channel.of(ecg + EMG / 10, "ecg"), 1000)
