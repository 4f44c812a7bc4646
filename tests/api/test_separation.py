from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from matplotlib.figure import Figure

from mne_biosep import DynamicECGFilter, ECGRemover, EMGRemover, MainsCanceller, methods
from mne_biosep.simulation import simulate_raw

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SIM = simulate_raw(30, mains_v=0)


def changed(function, raw=SIM.raw):
    return raw.copy().apply_function(function, picks=[0])


@pytest.mark.parametrize("kind", ["raw", "epochs", "array", "array of epochs"])
def test_summary_of_every_kind_of_input(kind):
    data = mne.make_fixed_length_epochs(SIM.raw, 3, preload=True) if "epochs" in kind else SIM.raw
    data = data.get_data() if "array" in kind else data
    separation = ECGRemover(info=SIM.raw.info).separate(data)
    summary = separation.summary
    assert summary.index.tolist() == ["EMG1", "EMG2"]
    assert summary["grade"].tolist() == ["good", "good"]
    assert summary["heart_rate_bpm"].tolist() == pytest.approx([70, 70], abs=2)
    assert summary["n_beats"].tolist() == pytest.approx([SIM.beats.size] * 2, abs=2)
    assert (summary["contamination_before_db"] > 0).all()
    assert (summary["contamination_after_db"] < -15).all()
    assert len(separation.beat_annotations) == len(separation.beat_events) == separation.beats.size
    assert len(separation.plot(axes=Figure()).axes) == 4


def test_mains_level():
    sim = simulate_raw(30, line_freq=60)
    sim.raw.info["line_freq"] = None
    summary = MainsCanceller().separate(sim.raw).summary
    assert summary["line_freq_hz"].tolist() == pytest.approx([60] * 3, abs=0.1)
    assert summary["mains_before_rms"].tolist() == pytest.approx(sim.mains.std(axis=1), rel=0.1)
    assert (summary["mains_after_rms"] < 0.1 * summary["mains_before_rms"]).all()


def test_beats_are_detected_for_a_method_that_needs_none():
    assert DynamicECGFilter().separate(SIM.raw).beats == pytest.approx(SIM.beats, abs=0.02)


@pytest.mark.parametrize("date", [None, datetime(2020, 1, 1, tzinfo=UTC)])
def test_events_and_annotations_land_in_place_on_cropped_data(date):
    raw = changed(lambda x: np.where(np.abs(SIM.raw.times - 15) < 1, 0, x))
    raw.set_meas_date(date).crop(4)
    beats = SIM.beats[SIM.beats > 4]
    separation = ECGRemover(method="template", beats=beats - 4).separate(raw)
    assert separation.beat_events[:, 0] == pytest.approx(beats * 1000, abs=5)
    events, _ = mne.events_from_annotations(raw.set_annotations(separation.beat_annotations))
    assert events[:, 0] == pytest.approx(separation.beat_events[:, 0], abs=1)
    notes = raw.set_annotations(separation.doubtful_annotations).annotations
    (flat,) = notes[notes.description == "BAD_flat"]
    assert (flat["onset"], flat["duration"]) == pytest.approx((14, 2), abs=0.01)
    assert flat["ch_names"] == ("EMG1",)


def test_changing_the_cleaned_data_does_not_change_the_verdict():
    separation = ECGRemover().separate(SIM.raw)
    separation.cleaned.crop(0, 5).apply_function(lambda x: abs(x), picks="emg")
    assert separation.summary.equals(ECGRemover().separate(SIM.raw).summary)


@pytest.mark.parametrize(
    ("function", "grade", "words"),
    [
        (lambda x: x * 1e6, "check", "in µV"),
        (lambda x: abs(x), "poor", "rectified"),
        (lambda x: np.maximum(x, -5e-4), "check", "clipped"),
        (lambda x: 0 * x, "poor", "is flat"),
        (lambda x: x * np.nan, "poor", "no valid samples"),
        (lambda x: x + 2e-4 * np.sin(2 * np.pi * 60 * SIM.raw.times), "check", "60 Hz hum"),
    ],
)
def test_mistakes_are_named_on_their_own_channel(function, grade, words):
    summary = ECGRemover().separate(changed(function)).summary
    assert summary["grade"].tolist() == [grade, "good"]
    assert words in summary.loc["EMG1", "verdict"]


def test_a_wrong_line_freq_and_an_earlier_notch_are_named():
    raw = simulate_raw(30, line_freq=60, mains_v=2e-4).raw
    row = MainsCanceller(method="cosine", line_freq=50).separate(raw).summary.iloc[0]
    assert row["grade"] == "poor"
    assert "at 60 Hz, but line_freq is 50 Hz" in row["verdict"]
    raw.notch_filter([60, 120, 180, 300], picks="all")
    assert "already has a notch at 60" in MainsCanceller().separate(raw).summary["verdict"].iloc[0]


def test_a_method_that_damages_the_emg_is_not_called_good():
    row = ECGRemover(method=methods.Highpass(cutoff_hz=90)).separate(SIM.raw).summary.iloc[0]
    assert row["grade"] != "good"
    assert "of the signal's power went with the ECG" in row["verdict"]


def test_emg_without_a_heart():
    raw = simulate_raw(30, n_emg=1, n_ecg=0, ecg_in_emg_v=0, mains_v=0).raw
    separation = ECGRemover().separate(raw)
    assert separation.summary["verdict"].tolist() == ["No heartbeats were found; left unchanged."]
    assert separation.beat_events.shape == (0, 3)
    assert not len(separation.doubtful_annotations)
    assert "Is this channel an ECG?" in EMGRemover("emg").separate(raw).summary["verdict"].iloc[0]


def test_an_overwhelming_ecg_is_never_called_good():
    row = ECGRemover().separate(simulate_raw(30, emg_v=1e-5, mains_v=0).raw).summary.iloc[0]
    assert row["contamination_before_db"] > 20
    assert row["grade"] != "good"


def test_skipped_and_bad_spans_are_not_judged():
    raw = changed(lambda x: np.where(np.abs(SIM.raw.times - 5) < 0.9, np.inf, x))
    raw.annotations.append([4, 0], [2, 30], ["BAD_ACQ_SKIP", "BAD_lead"], [["EMG1"], ["EMG2"]])
    separation = ECGRemover().separate(raw)
    with np.errstate(invalid="raise"):
        assert separation.summary["grade"].tolist() == ["good", "check"]
    assert "annotated as bad" in separation.summary.loc["EMG2", "verdict"]


def test_a_beat_on_the_join_of_two_epochs_is_one_event():
    sim = simulate_raw(20, n_emg=1)
    epochs = mne.make_fixed_length_epochs(sim.raw, 0.5, preload=True)
    assert np.abs(sim.beats - 9).min() < 0.01
    assert ECGRemover().separate(epochs).beats == pytest.approx(sim.beats, abs=0.03)


def test_traces_are_given_in_seconds_and_a_wrong_name_lists_them():
    separation = DynamicECGFilter().separate(SIM.raw)
    times_s, cutoff_hz = separation.get_trace("cutoff_hz")
    assert times_s[[0, -1]] == pytest.approx([0, 30], abs=0.1)
    assert np.median(np.interp(SIM.beats, times_s, cutoff_hz)) > 2 * np.median(cutoff_hz)
    window_s = separation.get_trace("window_s", "ECG1")[1]
    assert window_s[cutoff_hz.argmax()] == window_s.min()
    separation.get_trace("wings")[1][:] = 0
    assert separation.get_trace("wings")[1].any()
    with pytest.raises(ValueError, match=r"no trace 'mains_hz'.*It has 'wings', 'window_s'"):
        separation.get_trace("mains_hz")
    with pytest.raises(ValueError, match="none of the cleaned ones: 'ECG1'"):
        separation.get_trace("wings", "EMG1")
