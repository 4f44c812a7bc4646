import numpy as np
import pytest

from mne_biosep.engine.quality.faults import find_faults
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
    assert not any(map(len, got.spans.values()))


@pytest.mark.parametrize("factor", [1e6, 1e3, 1e-6])
def test_a_wrong_unit_is_seen_on_channels_in_volts(factor):
    assert faults(EMG * factor).implausible_peak_v == pytest.approx(1e-3 * factor, rel=0.3)
    assert faults(EMG * factor, "mag").implausible_peak_v is None


def test_rectified_emg_and_envelopes_are_seen_and_are_not_clipped():
    for data in (np.abs(EMG), np.maximum(EMG, 0), np.convolve(np.abs(EMG), np.ones(50) / 50)):
        assert faults(data).is_rectified
        assert not len(faults(data).spans["clipped"])


@pytest.mark.parametrize("sign", [1, -1])
def test_the_clipped_samples_are_marked_and_little_else(sign):
    marked = np.zeros(ECG.size, bool)
    for start, stop in faults(sign * np.minimum(ECG, 8e-4), "ecg").spans["clipped"]:
        marked[start:stop] = True
    assert marked[ECG >= 8e-4].all()
    assert marked.mean() < 0.15


def test_flat_spans_are_marked():
    data = EMG.copy()
    data[5000:7000] = 0
    assert faults(data).spans["flat"].tolist() == [[5000, 7000]]
    assert faults(np.full(100, 3.0)).is_flat
