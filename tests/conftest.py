from dataclasses import dataclass
from pathlib import Path

import matplotlib
import mne
import numpy as np
import pytest

from mne_biosep import methods
from mne_biosep.engine.outcome import ChannelOutcome, Outcome
from mne_biosep.simulation import simulate_raw

matplotlib.use("Agg")
mne.set_log_level("warning")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and sample files, which the repository does not ship."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "corpus").is_dir():
        pytest.skip("needs the real recordings in ../shared")
    return folder


@pytest.fixture
def trunk():
    """20 s of EMG1, EMG2 and ECG1 with all three parts on each."""
    return simulate_raw(20.0).raw


@pytest.fixture
def noise():
    """10 s at 500 Hz of white noise on a channel of each common type."""
    types = {"a": "emg", "b": "emg", "lead": "ecg", "brain": "eeg", "force": "misc", "t": "stim"}
    info = mne.create_info(list(types), 500.0, list(types.values()))
    return mne.io.RawArray(1e-4 * np.random.default_rng(0).standard_normal((6, 5000)), info)


@pytest.fixture
def spy():
    """A method of ECG removal that halves what it is given, and keeps each Recording in `seen`."""

    @dataclass(frozen=True, kw_only=True)
    class Spy(methods.Highpass):
        seen = []  # noqa: RUF012

        def _clean(self, recording, model=None):
            self.seen.append(recording)
            for channel in recording.channels:
                for piece in channel.slices():
                    channel.data[piece] /= 2
            return Outcome([ChannelOutcome("halved")] * len(recording.channels))

    return Spy()
