import numpy as np
import pytest

from mne_biosep.engine.beats.filter_bank import Clock
from mne_biosep.engine.defaults.ecg_from_emg.cells import Cells
from mne_biosep.engine.defaults.ecg_from_emg.stft import BEFORE, GAP, Frames

BEATS = np.array([20.0, 700.3, 990.7, 1900.5, 5200.2, 6100.9, 7990.0])
PIECES = np.array([[0, 5600], [5600, 5601], [5900, 8000]])


def frames_at(sfreq=1000.0):
    return Frames.around(BEATS, np.zeros(BEATS.size, int), PIECES, Clock(sfreq, (30, 220)))


@pytest.mark.parametrize("sfreq", [250.0, 1000.0, 1925.926])
def test_synthesis_undoes_analysis_over_all_pieces(sfreq):
    data = np.convolve(np.random.default_rng(0).standard_normal(8000), np.blackman(25) / 3, "same")
    data[5601:5900] = 0
    frames = frames_at(sfreq)
    back = frames.synthesise(frames.analyse(data.astype(np.float32)), data.size)
    np.testing.assert_allclose(back, data, atol=0.15)
    assert np.std(back - data) < 0.01 * np.std(data)


def test_beats_between_samples_give_the_same_spectrum():
    data = np.exp(-(((np.arange(8000)[:, None] - BEATS) / 6) ** 2)).sum(axis=1)
    frames = frames_at()
    spectra = frames.analyse(data.astype(np.float32))[frames.qrs[frames.classes == 0, 1]]
    assert len(spectra) == 5
    assert abs(spectra - spectra[0]).max() < 0.005 * abs(spectra).max()


def test_cut_beats_and_rejected_spans_are_not_learned_from():
    frames = frames_at()
    assert frames.cut.tolist() == [20.0, 7990.0]
    at_qrs = (frames.place == BEFORE) & (frames.classes[frames.cycle] != GAP)
    assert Cells(frames, 1, np.array([[1890, 1891]])).trust[at_qrs].tolist() == [1, 1, 0, 1, 1]
