"""What a newcomer gets wrong ends in a warning or an error that names the way out."""

import warnings
from pathlib import Path

import mne
import pytest

import mne_biosep
from mne_biosep.bridge.input_warnings import type_in_name


def said(function, *args, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*args, **options)
    return "\n".join(str(warning.message) for warning in caught)


def jobs(inst):
    return [record["job"] for record in mne_biosep.history(inst)]


def test_sound_data_give_no_warning(trunk):
    assert said(mne_biosep.clean, trunk) == ""


@pytest.mark.parametrize("as_epochs", [False, True])
@pytest.mark.parametrize("cutoff_hz", [None, 6])
def test_rectified_emg_warns_in_a_plain_call(trunk, cutoff_hz, as_epochs):
    trunk.apply_function(lambda x: abs(x), picks="EMG2").filter(None, cutoff_hz, picks="EMG2")
    inst = mne.make_fixed_length_epochs(trunk, 2.0) if as_epochs else trunk
    for function in (mne_biosep.remove_ecg_from_emg, mne_biosep.clean):
        assert ", 'EMG2': The input looks rectified" in said(function, inst)


def test_rectified_emg_without_its_type_warns_and_is_in_the_verdict_once(trunk):
    trunk.apply_function(lambda x: abs(x), picks="emg").set_channel_types({"EMG1": "eeg"})
    with pytest.warns(RuntimeWarning, match="'EMG1', 'EMG2': The input looks rectified"):
        summary = mne_biosep.ECGRemover(["EMG1", "EMG2"], method="highpass").separate(trunk).summary
    assert summary["verdict"].str.count("looks rectified").tolist() == [1, 1]


def test_swapped_types_are_told_from_the_names(trunk):
    text = said(mne_biosep.clean, trunk.set_channel_types({"EMG1": "ecg", "ECG1": "emg"}))
    assert "'ECG1': It was cleaned as EMG, which is its type, but its name says ECG" in text
    assert "'EMG1': It was cleaned as ECG, which is its type, but its name says EMG" in text
    names = ["sEMG 3", "ekg_II", "EKG 11: EMG 1", "PecG"]
    assert list(map(type_in_name, names)) == ["emg", "ecg", None, None]


def test_channels_left_as_eeg_do_not_pass_as_cleaned(trunk):
    trunk.set_channel_types({"EMG1": "eeg", "EMG2": "eeg"})
    assert "mains is cancelled in 'EMG1', 'EMG2', whose" in said(mne_biosep.clean, trunk)
    trunk.set_channel_types({"ECG1": "eeg"})
    types = {"EMG1": "emg", "EMG2": "emg", "ECG1": "ecg"}
    assert f"inst.set_channel_types({types})" in said(mne_biosep.clean, trunk)
    assert said(mne_biosep.clean, trunk, ["cancel_pli_lms"]) == ""


def test_a_second_pass_warns_for_the_channels_that_had_one(noise, spy):
    noise.remove_ecg_from_emg("a", method=spy)
    text = said(noise.remove_ecg_from_emg, method=spy)
    assert text.startswith("remove_ecg_from_emg, 'a': It has been through this step before")


def test_bad_annotations_over_a_whole_channel_are_named(noise, spy):
    noise.annotations.append([0, 4], [5, 6], "BAD_move", ch_names=[["a", "b"], ["a"]])
    call = mne_biosep.remove_ecg_from_emg
    assert "remove_ecg_from_emg, 'a': All of it is annotated" in said(call, noise, method=spy)
    assert said(call, noise, method=spy, reject_by_annotation=False) == ""


@pytest.mark.parametrize(("sfreq", "line_freq"), [(100, None), (100, 50), (120, 60)])
def test_mains_above_nyquist_is_skipped_by_default_only(trunk, sfreq, line_freq):
    ecg = trunk.pick("ecg").resample(sfreq)
    ecg.info["line_freq"] = line_freq
    with pytest.warns(RuntimeWarning, match=f"cancel_pli_lms was skipped.*sfreq={sfreq} Hz"):
        assert jobs(mne_biosep.clean(ecg)) == ["remove_emg_from_ecg"]
    with pytest.raises(ValueError, match="cannot be represented"):
        mne_biosep.clean(ecg, ["cancel_pli_lms", "remove_emg_from_ecg"])


@pytest.mark.parametrize(
    "function",
    [
        mne_biosep.clean,
        mne_biosep.remove_ecg_from_emg,
        mne_biosep.detect_ecg,
        mne_biosep.compare_methods,
        mne_biosep.ECGRemover().fit,
        mne_biosep.MainsCanceller().separate,
        lambda inst: mne_biosep.viz.plot_before_after(inst, inst),
    ],
)
def test_what_is_no_recording_gets_its_own_way_out(noise, function):
    for given, way_out in [
        ("trunk.csv", "neo_io.read_raw"),
        (Path("trunk.csv"), "neo_io.read_raw"),
        (mne.EvokedArray(noise.get_data(), noise.info), "then average"),
        ([noise, noise], "one at a time"),
    ]:
        with pytest.raises(TypeError, match=way_out):
            function(given)


@pytest.mark.parametrize("step_s", [7.0, 10.0, 13.0, 17.0])
def test_a_step_of_the_baseline_is_not_taken_for_rectified_emg(trunk, step_s):
    trunk.apply_function(lambda x: x + 0.02 * (trunk.times > step_s), picks="emg")
    summary = mne_biosep.ECGRemover(method="highpass").separate(trunk).summary
    assert not summary["verdict"].str.contains("rectified").any()
