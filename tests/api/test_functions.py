import inspect
import warnings

import mne
import numpy as np
import pytest

import mne_biosep
from mne_biosep import methods
from mne_biosep.engine.registry import METHODS


@pytest.mark.parametrize("job", METHODS)
def test_methods_mirror_the_functions(noise, job):
    parameters = list(inspect.signature(getattr(mne_biosep, job)).parameters)
    assert list(inspect.signature(getattr(noise, job)).parameters) == parameters[1:]
    assert "in place" in getattr(mne.Epochs, job).__doc__
    assert all(f"{name} :" in getattr(mne_biosep, job).__doc__ for name in parameters)
    assert all(f"- ``{name}``: " in getattr(mne.Epochs, job).__doc__ for name in METHODS[job])


def test_only_samples_and_history_change(noise, spy):
    noise.set_annotations(mne.Annotations([3.0], [1.0], ["squat"])).crop(1.0)
    out = mne_biosep.remove_ecg_from_emg(noise, method=spy)
    assert noise.info["description"] is None
    out.info["description"] = None
    assert not mne.utils.object_diff(out.info, noise.info)
    assert (out.annotations, out.first_samp) == (noise.annotations, noise.first_samp)


@pytest.mark.parametrize(
    ("job", "options", "error", "message"),
    [
        ("remove_ecg_from_emg", {"method": "cosine"}, ValueError, "'auto', 'dynamic'"),
        ("remove_ecg_from_emg", {"method": methods.Cosine()}, ValueError, "has no method Cosine"),
        ("remove_ecg_from_emg", {"method": methods.Gating}, TypeError, r"write Gating\(\)"),
        ("remove_ecg_from_emg", {"ecg_channel": "II"}, ValueError, "'II' is no channel.*'lead'"),
        ("remove_ecg_from_emg", {"beats": [400, 900]}, ValueError, "seconds.*not samples"),
        ("remove_ecg_from_emg", {"beats": [1.0, np.nan]}, ValueError, "outside the recording"),
        ("remove_ecg_from_emg", {"beats": []}, ValueError, "at least one beat"),
        ("remove_ecg_from_emg", {"n_jobs": 0}, ValueError, "n_jobs must be"),
        ("remove_ecg_from_emg", {"skip_by_annotation": None}, TypeError, "list of strings"),
        ("remove_ecg_from_emg", {"line_freq": 50}, TypeError, "line_freq"),
        ("cancel_pli_lms", {"line_freq": "50"}, ValueError, "line_freq must be a number"),
        ("cancel_pli_lms", {"line_freq": 400}, ValueError, "400.*500"),
        ("cancel_pli_lms", {"harmonics": [0, 1]}, ValueError, "1 being the fundamental"),
        ("cancel_pli_lms", {"harmonics": 3}, ValueError, "a list of whole orders"),
    ],
)
def test_bad_arguments_change_nothing(noise, job, options, error, message):
    before = noise.get_data()
    with pytest.raises(error, match=message):
        getattr(noise, job)(**options)
    assert np.array_equal(noise.get_data(), before)
    assert mne_biosep.history(noise) == []


@pytest.mark.parametrize("job", METHODS)
def test_too_short_too_slow_and_not_mne(noise, job):
    function = getattr(mne_biosep, job)
    with pytest.raises(ValueError, match=r"too short.*only 0\.022 s"):
        function(noise.copy().crop(0, 0.02))
    with pytest.raises(ValueError, match="sfreq=20 Hz"):
        function(noise.pick([0, 2]).resample(20))
    with pytest.raises(TypeError, match="got ndarray"):
        function(noise.get_data())


def test_warning_turned_into_an_error_changes_nothing(noise, spy):
    noise[0, :] = np.nan
    before = noise.get_data()
    with warnings.catch_warnings(action="error"), pytest.raises(RuntimeWarning):
        noise.remove_ecg_from_emg(method=spy)
    assert np.array_equal(noise.get_data(), before, equal_nan=True)


def test_beats_as_seconds_or_events(noise, spy):
    noise.crop(2.0)
    noise.remove_ecg_from_emg(method=spy, beats=[2.001, 1.0])
    noise.remove_ecg_from_emg(method=spy, beats=np.array([[1500, 0, 999], [2000, 0, 999]]))
    assert spy.seen[0].beats == pytest.approx([500, 1000.5])
    assert spy.seen[1].beats.tolist() == [500, 1000]
    with pytest.raises(ValueError, match="continuous data only"):
        mne.make_fixed_length_epochs(noise, 2.0, preload=True).remove_ecg_from_emg(beats=[1.0])


def test_epochs_on_disk(noise, spy):
    epochs = mne.make_fixed_length_epochs(noise, 2.0)
    with pytest.raises(RuntimeError, match="load_data"):
        epochs.remove_ecg_from_emg(method=spy)
    out = mne_biosep.remove_ecg_from_emg(epochs, method=spy)
    assert not epochs.preload
    assert np.array_equal(out.get_data("a"), epochs.get_data("a") / 2)


def test_verbose(noise, spy):
    for verbose, expected in [(True, True), (False, False), (None, False)]:
        with mne.utils.catch_logging() as log:
            noise.remove_ecg_from_emg(method=spy, verbose=verbose)
        assert ("'a', 'b': halved" in log.getvalue()) == expected


def test_clean_runs_the_steps_that_apply(trunk):
    def jobs(inst, steps=None):
        return [record["job"] for record in mne_biosep.history(mne_biosep.clean(inst, steps))]

    assert jobs(trunk) == ["cancel_pli_lms", "remove_ecg_from_emg", "remove_emg_from_ecg"]
    assert jobs(trunk.copy().pick("ecg")) == ["cancel_pli_lms", "remove_emg_from_ecg"]
    steps = [mne_biosep.ECGRemover(method="highpass"), "apply_dynamic_ecg_filter"]
    assert jobs(trunk, steps) == ["remove_ecg_from_emg", "apply_dynamic_ecg_filter"]
    assert mne_biosep.history(trunk) == []
    with pytest.raises(ValueError, match=r"no job 'notch'.*cancel_pli_lms"):
        jobs(trunk, ["notch"])
    trunk.set_channel_types(dict.fromkeys(trunk.ch_names, "misc"), on_unit_change="ignore")
    with pytest.raises(ValueError, match="set_channel_types"):
        jobs(trunk)
