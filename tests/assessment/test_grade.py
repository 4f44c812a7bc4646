"""The grade of results whose damage is known, whatever method may have caused it."""

from dataclasses import dataclass

import mne
import numpy as np
import pytest

from mne_biosep import ECGRemover, EMGRemover, MainsCanceller, methods
from mne_biosep.engine.outcome import ChannelOutcome, Outcome
from mne_biosep.simulation import simulate_ecg, simulate_emg

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
SFREQ, TIMES = 1000.0, np.arange(40_000) / 1000
HEART = simulate_ecg(40, SFREQ, amplitude_v=6e-4)
ECG, EMG = HEART.data[0], simulate_emg(40, SFREQ)[0]
ONSETS = np.arange(2, 38, 3.0) + np.random.default_rng(0).uniform(-1, 1, 12)


def responses(onsets_s, size_v=1e-3):
    u = (TIMES - np.asarray(onsets_s)[:, None] - 0.03) / 0.006
    return size_v * (u * np.exp(-(u**2) / 2)).sum(axis=0)


def as_raw(data, kind="emg"):
    return mne.io.RawArray(data[None], mne.create_info(["x"], SFREQ, kind))


def judged(data, removed, beats_s=HEART.beats, events_s=(), kind="emg"):
    @dataclass(frozen=True, kw_only=True)
    class Given(methods.Highpass):
        def _clean(self, recording, model=None):
            recording.channels[0].data[:] -= removed
            return Outcome([ChannelOutcome("done")], beats=np.sort(beats_s) * SFREQ)

    raw = as_raw(data, kind).set_annotations(mne.Annotations(events_s, 0, "event"))
    return ECGRemover("x", method=Given()).separate(raw).summary.iloc[0]


@pytest.mark.parametrize("events_s", [(), ONSETS])
def test_responses_that_are_kept_are_good(events_s):
    assert judged(EMG + ECG + responses(ONSETS), ECG, events_s=events_s)["grade"] == "good"


@pytest.mark.parametrize("share", [0.15, 1.0])
def test_a_loss_that_is_locked_to_the_stimuli_is_measured(share):
    train = responses(ONSETS, 3e-3)
    row = judged(EMG + ECG / 5 + train, ECG / 5 + share * train, events_s=ONSETS)
    assert row["grade"] == "poor"
    said = float(row["verdict"].partition(" % of the response to the stimuli")[0])
    assert said == pytest.approx(100 * share, abs=3)


@pytest.mark.parametrize("as_beats", [False, True])
def test_responses_lost_without_their_times_are_out_of_the_hearts_rhythm(as_beats):
    train = responses(ONSETS, 5e-4)
    beats_s = np.r_[HEART.beats, ONSETS + 0.03] if as_beats else HEART.beats
    row = judged(EMG / 3 + ECG + train, ECG + train, beats_s)
    assert row["grade"] != "good"
    assert "out of the heart's rhythm" in row["verdict"]


@pytest.mark.parametrize("jitter_s", [0, 0.2])
def test_responses_taken_for_the_heart_are_timed_like_a_stimulator(jitter_s):
    onsets_s = np.arange(1, 39) + np.random.default_rng(0).uniform(-jitter_s, jitter_s, 38)
    row = judged(EMG + responses(onsets_s), responses(onsets_s), onsets_s + 0.03)
    assert row["grade"] != "good"
    assert "like a stimulator" in row["verdict"]


@pytest.mark.parametrize("lead_s", [0, 0.05])
def test_marks_of_the_heartbeats_and_a_pacemaker_evoke_nothing_to_keep(lead_s):
    assert judged(EMG + ECG, ECG, events_s=HEART.beats - lead_s)["grade"] == "good"


def test_a_heart_that_was_missed_is_seen():
    row = judged(EMG + ECG, 0 * ECG, [])
    assert row["grade"] == "check"
    assert "slow waves that are not muscle" in row["verdict"]


def test_beats_that_only_the_eeg_itself_shows_are_not_trusted():
    assert "Without an ECG lead" in judged(EMG + ECG, ECG, kind="eeg")["verdict"]


def test_flutter_between_the_beats_counts_as_left():
    flutter = mne.filter.filter_data(
        np.random.default_rng(0).normal(0, 2e-4, ECG.size), SFREQ, 12, 25
    )
    row = judged(EMG + ECG + flutter, ECG)
    assert row["contamination_after_db"] == pytest.approx(
        20 * np.log10(flutter.std() / EMG.std()), abs=2
    )
    assert row["grade"] != "good"


@pytest.mark.parametrize("ectopic_share", [0, 0.2])
@pytest.mark.parametrize("method", ["auto", "template", "gating"])
def test_contamination_after_is_near_the_truth(method, ectopic_share):
    ecg = simulate_ecg(40, SFREQ, amplitude_v=2e-3, ectopic_share=ectopic_share).data[0]
    separation = ECGRemover(method=method).separate(as_raw(EMG + ecg))
    error = mne.filter.filter_data(
        separation.cleaned.get_data()[0] - EMG, SFREQ, 10, None, method="iir"
    )
    true_db = 20 * np.log10(error[1000:-1000].std() / EMG.std())
    assert separation.summary["contamination_after_db"].iloc[0] == pytest.approx(true_db, abs=5)


@pytest.mark.parametrize(
    ("cleaner", "data", "kind"),
    [
        (ECGRemover(method=methods.Highpass(cutoff_hz=20)), EMG, "emg"),
        (EMGRemover(method="tremor", line_freq=50), ECG + EMG / 100, "ecg"),
        (MainsCanceller(method="cosine", line_freq=50), EMG, "emg"),
    ],
)
def test_a_result_that_is_worse_than_its_input_is_not_good(cleaner, data, kind):
    row = cleaner.separate(as_raw(data, kind)).summary.iloc[0]
    assert row["grade"] == "check"
    assert "The input may be the better signal" in row["verdict"]


def test_the_lines_of_a_real_lead_are_named(shared):
    record = np.load(shared / "corpus/trunk/diaphragm.npz")
    raw = mne.io.RawArray(record["data"][:1], mne.create_info(1, float(record["sfreq"]), "ecg"))
    row = MainsCanceller(harmonics=[1]).separate(raw).summary.iloc[0]
    assert "140, 260, 340, 460" in row["verdict"]
    assert row["grade"] == "check"
