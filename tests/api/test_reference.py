from functools import cache

import mne
import numpy as np
import pytest

from mne_biosep import add_ecg_reference, history
from mne_biosep.metrics import snr_db
from mne_biosep.simulation import simulate_ecg, simulate_emg

FINE_HZ, DRIFT = 4000.0, 2e-3


@cache
def heart(seed):
    return simulate_ecg(80, FINE_HZ, seed=seed).data[0]


def record(times, pulses, seed=0):
    """The ECG and the sync pulses at the given true times."""
    ecg = np.interp(times * FINE_HZ, np.arange(heart(seed).size), heart(seed))
    return ecg, 5.0 * sum((times >= at) & (times < at + 0.05) for at in pulses)


def systems(pulses=(12, 31, 44.5, 66), ecg_hz=256.0, ecg_span=(3, 78), seed=0, drift=DRIFT):
    """An EMG from 10 to 70 s, an ECG on another clock, and what its lead should become."""
    ecg, sync = record(10 + np.arange(60_000) / 1000, pulses)
    info = mne.create_info(["chest", "sync"], 1000.0, ["emg", "stim"])
    raw = mne.io.RawArray([simulate_emg(60, 1000.0)[0] + ecg, sync], info, first_samp=500)
    times = np.arange(*ecg_span, (1 + drift) / ecg_hz)
    info = mne.create_info(["II", "trigger"], ecg_hz, ["ecg", "misc"])
    return raw, mne.io.RawArray(record(times, pulses, seed), info, first_samp=77), ecg


@pytest.mark.parametrize("sync_channel", [None, ("sync", "trigger")])
@pytest.mark.parametrize("ecg_hz", [256.0, 2222.2])
def test_offset_drift_and_rate_are_undone(sync_channel, ecg_hz):
    raw, ecg_raw, truth = systems(ecg_hz=ecg_hz)
    raw.info["description"] = "subject 12"
    raw.annotations.append(5, 1, "cough")
    out = add_ecg_reference(raw, ecg_raw, sync_channel=sync_channel)
    found = history(out)[0]["parameters"]
    assert found["offset_s"] == pytest.approx(-7, abs=0.004 if sync_channel else 0.01)
    assert found["drift"] == pytest.approx(DRIFT, abs=1e-4)
    assert snr_db(truth, out.get_data("II")[0]) > (15 if sync_channel else 5)
    assert out.get_channel_types() == ["emg", "stim", "ecg"]
    np.testing.assert_array_equal(out.get_data()[:2], raw.get_data())
    assert (out.first_samp, out.annotations.onset[0]) == (500, 5)
    assert out.info["description"].startswith("subject 12")
    assert raw.info["description"] == "subject 12"


def test_a_shorter_ecg_leaves_nan_and_brings_its_bad_spans(tmp_path):
    raw, ecg_raw, _ = systems(ecg_span=(25, 78))
    ecg_raw.annotations.append(ecg_raw.first_time + 10, 1, "BAD_lead_off")
    with pytest.warns(RuntimeWarning, match="does not cover 15.0 s"):
        out = add_ecg_reference(raw, ecg_raw, ch_name="ECG")
    assert np.isnan(out.get_data("ECG")[0]).sum() == pytest.approx(15_000, abs=10)
    assert out.annotations.onset[0] - out.first_time == pytest.approx(25.02, abs=0.01)
    assert out.annotations.ch_names[0] == ("ECG",)
    out.save(tmp_path / "aligned_raw.fif")
    assert history(mne.io.read_raw_fif(tmp_path / "aligned_raw.fif"))[0]["method"] == "beats"


def test_one_pulse_gives_the_offset_and_says_that_the_drift_is_unknown():
    raw, ecg_raw, truth = systems(pulses=[20], drift=0)
    with pytest.warns(RuntimeWarning, match="not the drift"):
        out = add_ecg_reference(raw, ecg_raw, sync_channel=("sync", "trigger"))
    assert snr_db(truth, out.get_data("II")[0]) > 15


def test_pulses_that_only_one_system_saw():
    raw, ecg_raw, _ = systems(pulses=(5, 12, 31, 44.5, 66, 75))
    out = add_ecg_reference(raw, ecg_raw, sync_channel=("sync", "trigger"))
    assert history(out)[0]["parameters"]["offset_s"] == pytest.approx(-7, abs=0.004)


def test_lost_samples_are_reported():
    raw, ecg_raw, _ = systems()
    cut = mne.io.RawArray(np.delete(ecg_raw.get_data(), np.s_[13000:13060], 1), ecg_raw.info)
    with pytest.warns(RuntimeWarning, match=r"do not coincide near 4\d s"):
        add_ecg_reference(raw, cut)


@pytest.mark.parametrize(
    ("made", "options", "message"),
    [
        ({"seed": 1}, {}, "cannot be aligned.*one session"),
        ({"ecg_span": (20, 30)}, {}, "20 are needed"),
        ({"pulses": range(4, 78, 4)}, {"sync_channel": ("sync", "trigger")}, "so evenly"),
        ({"pulses": [5]}, {"sync_channel": ("sync", "trigger")}, "'sync' of raw holds no pulse"),
        ({}, {"sync_channel": "sync"}, "no channel of ecg_raw, which has 'II', 'trigger'"),
        ({}, {"ecg_channel": "V1"}, "ecg_channel='V1' is no channel"),
        ({}, {"ch_name": "chest"}, "already has a channel 'chest'"),
        ({}, {"max_drift": 100}, "max_drift is a share"),
    ],
)
def test_refusals(made, options, message):
    with pytest.raises(ValueError, match=message):
        add_ecg_reference(*systems(**made)[:2], **options)


def test_joined_recordings_and_epochs_are_refused():
    raw, ecg_raw, _ = systems()
    with pytest.raises(ValueError, match="before you concatenate"):
        add_ecg_reference(mne.concatenate_raws([raw.copy(), raw]), ecg_raw)
    with pytest.raises(TypeError, match="must be an MNE Raw"):
        add_ecg_reference(mne.make_fixed_length_epochs(raw), ecg_raw)
