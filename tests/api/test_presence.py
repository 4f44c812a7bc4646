import mne
import numpy as np
import pytest

from mne_biosep import detect_ecg
from mne_biosep.simulation import simulate_ecg, simulate_emg

every_method = pytest.mark.parametrize("method", ["auto", "spike_rate"])


def trunk_and_limb(sfreq=1000.0, duration_s=30, heart_rate_bpm=70):
    data = simulate_emg(duration_s, sfreq, n_channels=4, seed=1) + 0.2
    data[0] += simulate_ecg(duration_s, sfreq, heart_rate_bpm=heart_rate_bpm).data[0]
    data[2] = np.random.default_rng(0).standard_normal(data.shape[1])
    data[3] = 0.2
    return mne.io.RawArray(data, mne.create_info(["trunk", "limb", "noise", "flat"], sfreq, "emg"))


ONLY_TRUNK = {"trunk": True, "limb": False, "noise": False, "flat": False}


@every_method
@pytest.mark.parametrize("sfreq", [500.0, 1925.926])
def test_only_the_trunk_holds_ecg(method, sfreq):
    raw = trunk_and_limb(sfreq)
    before = raw.get_data()
    assert detect_ecg(raw, method=method) == ONLY_TRUNK
    np.testing.assert_array_equal(raw.get_data(), before)


@every_method
@pytest.mark.parametrize("preload", [True, False])
def test_epochs(method, preload):
    epochs = mne.make_fixed_length_epochs(trunk_and_limb(), 3.0, preload=preload)
    assert detect_ecg(epochs, ["trunk", "limb"], method=method) == {"trunk": True, "limb": False}
    assert epochs.preload == preload


@every_method
def test_nan_and_bad_spans_do_not_count(method):
    raw = trunk_and_limb(duration_s=40)
    raw[0, :10_000] = np.nan
    raw[0, 10_000:25_000] = 0.2
    raw.annotations.append(10, 15, "BAD_loose")
    assert detect_ecg(raw, "trunk", method=method) == {"trunk": True}


def test_the_published_test_knows_resting_rates_only():
    raw = trunk_and_limb(heart_rate_bpm=150)
    assert detect_ecg(raw, "trunk", method="spike_rate") == {"trunk": False}
    assert detect_ecg(raw, "trunk") == {"trunk": True}


def test_bad_input():
    raw = trunk_and_limb()
    with pytest.raises(ValueError, match=r"no method 'spikes'.*'spike_rate'"):
        detect_ecg(raw, method="spikes")
    with pytest.raises(ValueError, match="cannot be tested: less than 5 s"):
        detect_ecg(raw.copy().crop(0, 2))
    with pytest.raises(ValueError, match="sfreq=50 Hz"):
        detect_ecg(raw.copy().resample(50))
    with pytest.raises(TypeError, match="Raw or Epochs"):
        detect_ecg(raw.get_data())
