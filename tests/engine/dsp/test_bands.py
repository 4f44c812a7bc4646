import numpy as np
import pytest

from mne_biosep.engine.dsp.bands import Signal

SFREQ = 1000.0
TIMES = np.arange(6000) / SFREQ
WHOLE = np.array([[0, TIMES.size]])


@pytest.mark.parametrize(("hz", "gain"), [(5, 1.0), (40, 0.5), (90, 0.0)])
def test_lowpass_has_its_gain_and_no_delay(hz, gain):
    wave = np.sin(2 * np.pi * hz * TIMES)
    out = Signal(wave, WHOLE, SFREQ).lowpass(40.0).data
    np.testing.assert_allclose(out[200:-200], gain * wave[200:-200], atol=0.02)


def test_a_step_keeps_samples_of_the_whole_axis():
    data = np.random.default_rng(0).standard_normal(TIMES.size)
    signal = Signal(data, np.array([[3, 2501], [2501, 5999]]), SFREQ)
    low = signal.lowpass(40.0, 4)
    np.testing.assert_allclose(low.data, signal.lowpass(40.0).data[::4], atol=1e-14)
    assert low.sfreq == 250
    assert low.pieces.tolist() == [[1, 626], [626, 1500]]


def test_nothing_crosses_the_end_of_a_piece():
    data = np.repeat([1.0, -7.0, np.nan, 3.0, np.nan], [2000, 2001, 500, 1, 1498])
    signal = Signal(data, np.array([[0, 2000], [2000, 4001], [4501, 4502]]), SFREQ)
    np.testing.assert_allclose(signal.lowpass(10.0).data, np.nan_to_num(data))
    np.testing.assert_allclose(signal.baseline(4.0), np.nan_to_num(data))


def test_baseline_follows_drift_and_not_muscle():
    drift = np.sin(2 * np.pi * 0.3 * TIMES)
    out = Signal(drift + np.sin(2 * np.pi * 30 * TIMES), WHOLE, SFREQ).baseline(4.0)
    np.testing.assert_allclose(out[500:-500], drift[500:-500], atol=0.01)
