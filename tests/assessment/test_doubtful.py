from dataclasses import dataclass, replace

import numpy as np
import pytest
from matplotlib.figure import Figure

from mne_biosep import ECGRemover, methods
from mne_biosep.api.pipeline import separate_steps
from mne_biosep.assessment.doubtful import signal_only, stretches
from mne_biosep.engine.outcome import ChannelOutcome, Outcome
from mne_biosep.engine.recording import Channel
from mne_biosep.simulation import simulate_raw
from mne_biosep.viz.reports.sections import tables

SIM = simulate_raw(30, n_emg=1, n_ecg=0, mains_v=0)


def separate(doubtful, value=None):
    """Clean perfectly, but pass the marked spans through, which may be set to ``value``."""
    marked = np.concatenate([np.arange(*span) for spans in doubtful.values() for span in spans])

    @dataclass(frozen=True, kw_only=True)
    class Perfect(methods.Highpass):
        def _clean(self, recording, model=None):
            heart = SIM.ecg[0].copy()
            heart[marked] = 0
            recording.channels[0].data[:] -= heart
            return Outcome([ChannelOutcome("done", doubtful=doubtful)], beats=SIM.beats * 1000)

    raw = SIM.raw.copy()
    if value is not None:
        raw[0, :] = np.where(np.isin(np.arange(raw.n_times), marked), value, raw.get_data())
    return ECGRemover(method=Perfect()).separate(raw)


def test_a_methods_own_reason_shows_everywhere():
    separation = separate({"odd_thing": np.array([[2000, 5000]])})
    row = separation.summary.iloc[0]
    assert row["grade"] != "good"
    assert "odd thing" in row["verdict"]
    assert row["doubtful_percent"] == pytest.approx(10, abs=3)
    notes = separation.doubtful_annotations
    (note,) = notes[notes.description == "BAD_odd_thing"]
    assert (note["onset"], note["duration"]) == (2, 3)
    assert "odd thing" in tables(separation)
    assert "doubtful" in separation.plot(axes=Figure()).axes[0].get_legend_handles_labels()[1]


def test_thousands_of_pulses_are_one_annotation_and_lower_no_grade():
    separation = separate({"stimulus": np.arange(1000, 29_000, 9)[:, None] + [0, 1]}, 5e-3)
    row = separation.summary.iloc[0]
    assert (row["grade"], row["doubtful_percent"]) == ("good", 0)
    assert "3112" in row["verdict"]
    assert separation.doubtful_annotations.description.tolist() == ["stimulus_train"]


def test_hundreds_of_brief_clips_keep_their_name():
    spans = np.arange(0, 30_000, 100)[:, None] + [0, 2]
    assert [one.description for one in stretches({"clipped": spans}, 1e3)] == ["BAD_clipped"] * 300


def test_a_rail_does_not_pass_for_muscle():
    spans = {"clipped": np.array([[7300, 7400], [15_100, 15_200]])}
    plain, railed = (separate(spans, value).summary.iloc[0] for value in (None, 15e-3))
    assert railed["contamination_before_db"] == plain["contamination_before_db"] > 0


def test_brief_faults_are_bridged_and_long_ones_cut_out():
    data = np.arange(1000.0)
    data[[0, 100, 101]] = np.nan
    marked = {"gap": np.array([[0, 1], [100, 102]]), "flat": np.array([[700, 800]])}
    channel = Channel.of(data)
    channel = replace(channel, pieces=np.array([[1, 100], [102, 500], [500, 1000]]))
    got = signal_only(channel, marked, 1000.0)
    assert got.pieces.tolist() == [[1, 500], [500, 700], [800, 1000]]
    assert got.data[1:].tolist() == list(range(1, 1000))


def test_scattered_spans_make_few_stretches_that_cover_them_all():
    starts = np.unique(np.random.default_rng(0).integers(0, 10**6, 5000)) * 2
    found = list(stretches({"gap": starts[:, None] + [0, 1]}, 1000.0))
    assert len(found) <= 100
    assert sum(np.sum((starts >= one.start) & (starts < one.stop)) for one in found) == starts.size


def test_a_clip_on_every_beat_is_told_also_after_the_mains_step():
    raw = simulate_raw(15, n_emg=1, n_ecg=0).raw
    raw.apply_function(lambda x: np.minimum(x, 5e-4), picks="all")
    with pytest.warns(RuntimeWarning, match="Most heartbeats reach the amplifier's rail"):
        steps = separate_steps(raw)
    assert [step.summary["grade"].item() for step in steps] == ["check", "check"]
