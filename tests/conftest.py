from pathlib import Path

import matplotlib
import mne
import pytest

matplotlib.use("Agg")
mne.set_log_level("warning")


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings and sample files, which the repository does not ship."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "corpus").is_dir():
        pytest.skip("needs the real recordings in ../shared")
    return folder
