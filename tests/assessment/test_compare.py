import mne
import numpy as np
import pytest

from mne_biosep import compare_methods, methods
from mne_biosep.simulation import simulate_raw


def test_methods_are_ranked_and_the_recording_stays(trunk):
    data = trunk.get_data()
    ranking = compare_methods(trunk, methods=[methods.Highpass(cutoff_hz=150), "highpass", "auto"])
    assert ranking.index.tolist() == ["auto", "highpass", "highpass(cutoff_hz=150)"]
    assert ranking["envelope_error_percent"].is_monotonic_increasing
    assert ranking.loc["auto", "gain_db"] > 15
    assert ranking.loc["highpass", "clean_snr_db"] < 20
    assert "may favour it" in ranking.attrs["description"]
    assert np.array_equal(trunk.get_data(), data)


@pytest.mark.parametrize(
    ("job", "method"),
    [
        ("remove_ecg_from_emg", "template"),
        ("apply_dynamic_ecg_filter", "fine_tuned"),
        ("cancel_pli_lms", "auto"),
    ],
)
def test_the_artefact_has_the_level_that_was_asked_for(trunk, job, method):
    row = compare_methods(trunk, job, methods=method, contamination_db=3).iloc[0]
    assert row["snr_db"] - row["gain_db"] == pytest.approx(-3, abs=0.1)
    assert row["gain_db"] > 5


def test_the_cleanest_part_that_is_not_bad_is_used(tmp_path):
    sim = simulate_raw(40, n_emg=0, mains_v=0, pattern="steady")
    gains = np.repeat([0.01, 1, 0.05, 1], 10_000)
    sim.raw[:, :] = sim.ecg + gains * sim.emg
    sim.raw.annotations.append(0, 10, "BAD_movement")
    sim.raw.save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif")
    ranking = compare_methods(raw, "apply_dynamic_ecg_filter", methods="fine_tuned", duration_s=10)
    assert "from 20 to 30 s" in ranking.attrs["description"]
    assert "favour" not in ranking.attrs["description"]
    assert ranking["qrs_height_error_percent"].iloc[0] < 15


def test_a_method_that_cannot_run_comes_last_with_its_reason():
    raw = simulate_raw(12, n_ecg=0, mains_v=0).raw
    ranking = compare_methods(raw, methods=["reference_lms", "highpass"])
    assert ranking.index[-1] == "reference_lms"
    assert np.isnan(ranking["snr_db"].iloc[-1])
    assert "ECG" in ranking["note"].iloc[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"job": "clean"}, "no job 'clean'"),
        ({"methods": ["best"]}, "no method 'best'"),
        ({"methods": []}, "methods is empty"),
        ({"duration_s": 2}, "at least 10 s"),
        ({"contamination_db": np.nan}, "from -60 to 60"),
        ({}, "needs 10 s .* found none in 3 s"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        compare_methods(simulate_raw(3).raw, **options)
