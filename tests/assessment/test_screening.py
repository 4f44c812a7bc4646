"""What a user sees who never asks for the summary."""

import warnings

import mne
import numpy as np
import pytest

import mne_biosep
from mne_biosep.assessment import measures
from mne_biosep.engine.outcome import ChannelOutcome, Outcome
from mne_biosep.simulation import simulate_raw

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
