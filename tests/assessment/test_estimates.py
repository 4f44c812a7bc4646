import numpy as np
import pytest

from mne_biosep.assessment.beat_frames import heart_rate_bpm
from mne_biosep.assessment.ecg_in_emg import ecg_in_emg
from mne_biosep.assessment.emg_in_ecg import emg_in_ecg
from mne_biosep.assessment.estimate import highpass
from mne_biosep.engine.recording import Channel
from mne_biosep.simulation import simulate_ecg, simulate_emg

SFREQ = 1000.0
HEART = simulate_ecg(60, SFREQ)
ECG, BEATS = HEART.data[0], HEART.beats * SFREQ
EMG = simulate_emg(60, SFREQ, pattern="steady")[0]
IN_QRS = (np.abs(np.arange(ECG.size)[:, None] - BEATS) < 50).any(axis=1)


def power(x, edge_hz=10, sfreq=SFREQ):
    return np.mean(highpass(Channel.of(x), sfreq, edge_hz) ** 2)


def estimate(estimator, before, after, beats=BEATS, sfreq=SFREQ):
    return estimator(Channel.of(before), Channel.of(after), beats, sfreq)


@pytest.mark.parametrize(("bpm", "sfreq"), [(45, 500), (150, 2048), (600, 4000)])
def test_ecg_before_and_after_at_any_rate(bpm, sfreq):
    heart = simulate_ecg(4000 / bpm, sfreq, heart_rate_bpm=bpm)
    ecg, emg = heart.data[0], simulate_emg(4000 / bpm, sfreq)[0]
    got = estimate(ecg_in_emg, emg + ecg, emg + 0.2 * ecg, heart.beats * sfreq, sfreq)
    true_db = 10 * np.log10(power(ecg, 10, sfreq) / power(emg, 10, sfreq))
    assert got.db(got.before) == pytest.approx(true_db, abs=1)
    assert got.db(got.left) == pytest.approx(true_db - 14, abs=1.5)


def test_a_perfect_result_shows_only_what_no_method_could_avoid():
    got = estimate(ecg_in_emg, EMG + ECG, EMG)
    assert got.db(got.left + got.lost) < -22
    assert not any(map(len, got.doubtful.values()))


def test_a_gate_counts_as_lost_signal():
    got = estimate(ecg_in_emg, EMG + ECG, EMG * ~IN_QRS)
    assert got.lost / got.wanted == pytest.approx(IN_QRS.mean(), rel=0.15)


def test_a_lone_beat_that_is_left_is_counted_and_marked():
    left = ECG * (np.abs(np.arange(ECG.size) - BEATS[20]) < 100)
    got = estimate(ecg_in_emg, EMG / 5 + ECG, EMG / 5 + left)
    assert got.left == pytest.approx(power(left), rel=0.3)
    ((start, stop),) = got.doubtful["ecg_left"]
    assert BEATS[19] < start < BEATS[20] < stop < BEATS[21]


@pytest.mark.parametrize("is_pause", [False, True])
def test_a_missed_beat_is_marked_and_a_pause_is_not(is_pause):
    beat = ECG * (np.abs(np.arange(ECG.size) - BEATS[20] - 80) < 330)
    before, after = EMG / 3 + ECG - is_pause * beat, EMG / 3 + (not is_pause) * beat
    got = estimate(ecg_in_emg, before, after, np.delete(BEATS, 20))
    assert [a < BEATS[20] < b for a, b in got.doubtful["missed_beat"]] == [True] * (not is_pause)


def test_muscle_noise_hidden_in_the_qrs_is_counted():
    got = estimate(emg_in_ecg, ECG + EMG, ECG + EMG * IN_QRS)
    assert got.wanted == pytest.approx(power(ECG, 1), rel=0.06)
    assert got.before == pytest.approx(power(EMG), rel=0.05)
    assert got.left == pytest.approx(power(EMG * IN_QRS), rel=0.2)


def test_a_lowered_qrs_counts_as_lost_signal():
    got = estimate(emg_in_ecg, ECG, 0.8 * ECG)
    assert got.lost == pytest.approx(power(0.2 * ECG), rel=0.1)


def test_rejected_spans_do_not_count():
    noisy = EMG + ECG
    noisy[10_000:12_000] += 100 * EMG[:2000]
    channels = [
        Channel("", "emg", x, np.array([[0, x.size]]), np.array([[9500, 12_500]]))
        for x in (noisy, noisy - ECG)
    ]
    assert ecg_in_emg(*channels, BEATS, SFREQ).wanted == pytest.approx(power(EMG), rel=0.1)


def test_three_beats_give_no_estimate():
    got = estimate(ecg_in_emg, EMG + ECG, EMG, BEATS[:3])
    assert np.isnan(got.db(got.before))


def test_heart_rate_skips_joins_and_gaps():
    beats = np.array([100.0, 900, 1700, 2100, 2900, 9000, 9800])
    assert heart_rate_bpm(beats, np.array([[0, 2000], [2000, 10_000]]), SFREQ) == 75


def test_heart_rate_in_epochs_shorter_than_an_interval():
    pieces = np.arange(0, 60_000, 500)[:, None] + [0, 500]
    assert heart_rate_bpm(BEATS, pieces, SFREQ) == pytest.approx(70, abs=1)
