import numpy as np
import pytest

import mne_biosep


def cleaned_names(raw):
    return mne_biosep.history(raw)[-1]["channels"]


@pytest.mark.parametrize(
    ("picks", "expected"),
    [
        (None, ["a"]),
        ("emg", ["a"]),
        (["emg", "eeg"], ["a", "brain"]),
        ("b", ["b"]),
        (["b", "a", "b"], ["b", "a"]),
        ([1, 0], ["b", "a"]),
        (np.array([3]), ["brain"]),
        (0, ["a"]),
        (slice(0, 2), ["a", "b"]),
        ("all", ["a", "brain", "force"]),
    ],
)
def test_bads_count_only_when_named_and_stim_and_reference_never(noise, spy, picks, expected):
    noise.info["bads"] = ["b"]
    before = noise.get_data()
    noise.remove_ecg_from_emg(picks, method=spy)
    assert cleaned_names(noise) == expected
    factors = [[0.5 if name in expected else 1] for name in noise.ch_names]
    assert np.array_equal(noise.get_data(), before * factors)


def test_mains_takes_electrophysiology_only(noise):
    noise.cancel_pli_lms(method="cosine", line_freq=50)
    assert cleaned_names(noise) == ["a", "b", "lead", "brain"]


def test_channel_named_like_a_type(noise, spy):
    noise.rename_channels({"a": "emg", "lead": "ecg"}).remove_ecg_from_emg(method=spy)
    assert cleaned_names(noise) == ["emg", "b"]
    assert spy.seen[0].reference.name == "ecg"


@pytest.mark.parametrize(
    ("picks", "message"),
    [
        ("nope", "no channel or type: 'nope'.*'a', 'b'"),
        (["a", "nope"], "no channel or type: 'nope'"),
        (["a", "eeg"], "mixes names and types"),
        ([17], "does not select from these 6 channels"),
        ([], "set_channel_types"),
        ("eog", "set_channel_types"),
        ("stim", "set_channel_types"),
        ("lead", "is the ECG reference"),
    ],
)
def test_bad_picks(noise, picks, message):
    with pytest.raises(ValueError, match=message):
        noise.remove_ecg_from_emg(picks)


def test_wrong_job_points_to_the_right_one(noise):
    with pytest.raises(ValueError, match=r"set_channel_types.*use remove_ecg_from_emg"):
        noise.copy().pick("emg").remove_emg_from_ecg()
    with pytest.raises(ValueError, match="use remove_emg_from_ecg"):
        noise.pick("ecg").remove_ecg_from_emg()


def test_all_bad_says_so(noise):
    noise.info["bads"] = ["a", "b"]
    with pytest.raises(ValueError, match="left out unless named: 'a', 'b'"):
        noise.remove_ecg_from_emg()


@pytest.mark.parametrize(
    ("ecg_channel", "reference", "cleaned"),
    [("auto", "lead", "ab"), (None, None, "ab"), ("b", "b", "a"), (4, "force", "ab")],
)
def test_reference(noise, spy, ecg_channel, reference, cleaned):
    noise.remove_ecg_from_emg(method=spy, ecg_channel=ecg_channel)
    assert getattr(spy.seen[0].reference, "name", None) == reference
    assert cleaned_names(noise) == list(cleaned)


def test_auto_reference_passes_over_bad_and_flat_leads(noise, spy):
    noise.set_channel_types({"b": "ecg", "brain": "ecg"})
    noise.info["bads"] = ["b"]
    noise[2, :] = 0.1
    noise.remove_ecg_from_emg(method=spy)
    assert spy.seen[0].reference.name == "brain"


def test_reference_of_nan_is_named(noise, spy):
    noise[2, :] = np.nan
    with pytest.warns(RuntimeWarning, match="'lead' is all NaN"):
        noise.remove_ecg_from_emg(method=spy)
    assert spy.seen[0].reference is None
