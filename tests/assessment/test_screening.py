"""What a user sees who never asks for the summary."""

import warnings

import mne
import numpy as np
import pytest

import mne_biosep
from mne_biosep.assessment import measures
from mne_biosep.assessment.responses import find_responses
from mne_biosep.engine.outcome import ChannelOutcome, Outcome
from mne_biosep.engine.recording import Channel
from mne_biosep.simulation import simulate_ecg, simulate_emg, simulate_raw

SIM = simulate_raw(40, n_ecg=0, mains_v=0)


@pytest.fixture
def removing(monkeypatch):
    """Make the default method remove given rows."""

    def patch(rows):
        def clean(self, recording, model=None):
            for channel, row in zip(recording.channels, rows, strict=True):
                channel.data[:] -= row
            return Outcome([ChannelOutcome("done")] * len(rows), beats=SIM.beats * 1000)

        monkeypatch.setattr(mne_biosep.methods.AutoECGRemoval, "_clean", clean)

    return patch


@pytest.mark.parametrize("call", [mne_biosep.remove_ecg_from_emg, mne_biosep.clean])
def test_a_plain_call_warns_of_the_channel_whose_heart_is_left(removing, call):
    removing(SIM.ecg * [[1], [0.5]])
    with pytest.warns(RuntimeWarning, match="'EMG2': The result is in doubt. There is ECG") as got:
        call(SIM.raw)
    assert not any("EMG1" in str(warning.message) for warning in got)


def test_a_plain_call_warns_of_a_small_response_that_was_removed(removing):
    onsets_s = np.arange(1, 39, 1.37)
    u = (SIM.raw.times - onsets_s[:, None] - 0.03) / 0.005
    train = 2e-4 * (u * np.exp(-(u**2) / 2)).sum(axis=0)
    raw = SIM.raw.copy().apply_function(lambda x: x + train, picks="emg")
    raw.set_annotations(mne.Annotations(onsets_s, 0, "pulse"))
    removing(SIM.ecg + np.c_[[0, 1]] * train)
    with pytest.warns(RuntimeWarning, match="'EMG2': .* % of the response to the stimuli"):
        separation = mne_biosep.ECGRemover().separate(raw)
    assert separation.summary.loc["EMG2", "verdict"].count("response to the stimuli") == 1


def test_a_sound_result_is_neither_measured_in_full_nor_warned_of(removing, monkeypatch):
    removing(SIM.ecg)
    monkeypatch.delattr(measures, "measure_channel")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mne_biosep.remove_ecg_from_emg(SIM.raw)


def with_responses(period_s, heart_v):
    """Give a minute of weak, steady EMG with a response to stimuli that are not annotated."""
    times = np.arange(120_000) / 2000
    u = (times % period_s - 0.3) / 0.004
    emg = simulate_emg(60, 2000, pattern="steady", amplitude_v=1e-5)
    heart = heart_v * simulate_ecg(60, 2000, amplitude_v=1).data
    data = emg + heart + 3e-4 * u * np.exp((1 - u**2) / 2)
    return mne.io.RawArray(data, mne.create_info(["EMG1"], 2000, "emg"))


@pytest.mark.parametrize(("period_s", "heart_v"), [(3, 6e-4), (1.1, 6e-4), (3, 0), (0.7, 0)])
def test_responses_that_were_kept_do_not_pass_for_a_heart_left_in(period_s, heart_v):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        summary = mne_biosep.ECGRemover().separate(with_responses(period_s, heart_v)).summary
    assert summary.loc["EMG1", "grade"] == "good"


def test_a_heart_that_is_as_steady_as_a_stimulator_does_not_pass_for_responses():
    raw = with_responses(0.8, 0)
    assert len(find_responses(Channel.of(raw.get_data()[0], "emg"), np.empty(0), 2000)) == 75
    t_waves = 5e-5 * np.exp(-(((raw.times % 0.8 - 0.56) / 0.05) ** 2))
    assert not len(
        find_responses(Channel.of(raw.get_data()[0] + t_waves, "emg"), np.empty(0), 2000)
    )


def test_waves_that_keep_a_place_in_the_hearts_cycle_do_not_pass_for_responses():
    channel = Channel.of(with_responses(3, 0).get_data()[0], "emg")
    assert len(find_responses(channel, np.arange(0, 120_000, 1730.0), 2000)) == 20
    assert not len(find_responses(channel, np.arange(0, 120_000, 1500.0), 2000))


def test_hum_that_was_not_cancelled_is_not_blamed_on_the_heart(removing):
    removing(SIM.ecg)
    hum = 1e-4 * np.sin(2 * np.pi * 50 * SIM.raw.times)
    with pytest.warns(RuntimeWarning, match="in doubt. There is 50 Hz hum") as got:
        mne_biosep.remove_ecg_from_emg(
            SIM.raw.copy().apply_function(lambda x: x + hum, picks="emg")
        )
    assert not any("There is ECG" in str(warning.message) for warning in got)


def test_an_irregular_heart_without_slow_waves_does_not_pass_for_responses():
    beats_s = np.cumsum(0.8 + 0.03 * np.random.default_rng(0).standard_normal(70))
    u = (np.arange(60_000) / 1000 - beats_s[:, None]) / 0.006
    data = 3e-4 * (u * np.exp(-(u**2) / 2)).sum(axis=0)
    data += simulate_emg(60, 1000, pattern="steady", amplitude_v=1e-5)[0]
    assert not len(find_responses(Channel.of(data, "emg"), np.empty(0), 1000))
