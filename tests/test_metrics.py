import numpy as np
import pytest

from mne_biosep import metrics

SFREQ = 1000.0
TIMES = np.arange(4000) / SFREQ
BEATS = np.array([0.5, 1.5, 2.5, 3.5])
ON = (np.arange(4000) % 1000 >= 440) & (np.arange(4000) % 1000 < 560)
NOISE = np.random.default_rng(0).standard_normal((2, 4000))


def sine(freq_hz):
    return np.sin(2 * np.pi * freq_hz * TIMES)


def test_snr_is_per_signal_and_infinite_when_perfect():
    assert metrics.snr_db(NOISE, NOISE * [[1.1], [1]]) == pytest.approx([20, np.inf])


def test_envelope_error_ignores_the_sign_and_follows_the_gain():
    assert metrics.envelope_error_percent(NOISE, -0.8 * NOISE, SFREQ) == pytest.approx([20, 20])


def test_qrs_height_errors_do_not_cancel_and_cut_beats_are_left_out():
    gain = np.where(TIMES < 2, 1.1, 0.9) * np.where(ON, 1, 5)
    error = metrics.qrs_height_error_percent(NOISE[0], gain * NOISE[0], SFREQ, [0.01, *BEATS])
    assert error == pytest.approx(10)


def test_noise_suppression_inside_and_outside_the_qrs():
    truth, noise = NOISE
    cleaned = truth + noise * np.where(ON, 0.1, 0.01)
    got = metrics.noise_suppression_db(truth, truth + noise, cleaned, SFREQ, BEATS)
    assert (got.on, got.off) == pytest.approx((20, 40))


def test_peaks_need_not_coincide():
    assert metrics.peak_suppression_ratio([1, -6, 2], [0.5, 0, -1]) == 6


def test_rmse_compares_levels_not_samples():
    got = metrics.rmse(sine(100), -sine(100) * np.where(ON, 3, 1), SFREQ, BEATS)
    assert got == pytest.approx((np.sqrt(2), 0))


def test_vare_agrees_with_a_direct_derivation():
    def local(x):
        return np.mean([np.var(x[i : i + 7]) for i in range(x.size - 6)])

    truth, estimate = NOISE
    edges = np.flatnonzero(np.diff(ON)) + 1
    bins = zip(np.split(truth, edges), np.split(estimate, edges), strict=True)
    errors = [abs(local(a) - local(b)) for a, b in bins]
    expected = np.mean(errors[1::2]), np.mean(errors[::2])
    assert metrics.vare(truth, estimate, SFREQ, BEATS) == pytest.approx(expected)
    assert metrics.vare(NOISE, NOISE[::-1], SFREQ, BEATS).on == pytest.approx([expected[0]] * 2)


def test_percentages():
    before, after = sine(50) + sine(80) + sine(150), 0.1 * sine(50) + sine(80)
    mains = [(49, 51), (149, 151)]
    assert metrics.total_power_percent(before, after, SFREQ, bands_hz=mains) == pytest.approx(0.5)
    assert metrics.total_power_percent(before, after, SFREQ) == pytest.approx(101 / 3)
    assert metrics.average_rectified_percent(before, -before / 4) == pytest.approx(25)


def test_spectral_measures_ignore_an_offset():
    data = 7 + 2 * sine(40) + sine(140)
    assert metrics.mean_frequency_hz(data, SFREQ) == pytest.approx(60)
    assert metrics.median_frequency_hz(data, SFREQ) == 40
    assert metrics.median_frequency_hz(data, SFREQ, bands_hz=(100, 400)) == 140
    assert metrics.summed_normalised_power(data, SFREQ) == pytest.approx(1.25)
    assert np.isnan(metrics.median_frequency_hz(np.zeros(100), SFREQ))


def test_coherence_is_the_share_of_common_power():
    a, b = NOISE
    assert metrics.coherence(a, 3 * a, SFREQ) == pytest.approx(1)
    assert metrics.coherence(a, a + b, SFREQ, window_s=0.05) == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metrics.snr_db(NOISE, NOISE[0]), r"\(2, 4000\) and \(4000,\)"),
        (lambda: metrics.rmse(*NOISE, SFREQ, BEATS * SFREQ), "Divide sample numbers"),
        (lambda: metrics.rmse(*NOISE, SFREQ, BEATS, window_s=120), "in seconds"),
        (lambda: metrics.rmse(*NOISE, SFREQ, BEATS, window_s=2), "nothing between"),
        (lambda: metrics.vare(*NOISE, SFREQ, BEATS, n_points=1), "n_points"),
        (lambda: metrics.qrs_height_error_percent(*NOISE, SFREQ, [0]), "No beat"),
        (lambda: metrics.mean_frequency_hz(NOISE, SFREQ, bands_hz=(600, 700)), "0 to 500 Hz"),
        (lambda: metrics.mean_frequency_hz(NOISE, 0), "sfreq"),
        (lambda: metrics.coherence(*NOISE, SFREQ, window_s=3), "two windows"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
