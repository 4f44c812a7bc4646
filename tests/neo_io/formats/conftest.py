import pytest

from neo_io.formats.containers import hdf5


@pytest.fixture
def no_trial(monkeypatch):
    """Spare sound HDF5 files the trial in another process, which takes most of a test's time."""
    monkeypatch.setattr(hdf5, "run_apart", lambda *args, **limits: True)
