import pytest

from mne_biosep.cli import main, task
from mne_biosep.simulation import simulate_raw
from mne_biosep.viz.reports.cohort import FileResult


@pytest.fixture(scope="session")
def trunk():
    """Ten seconds with mains and heartbeats, typed as EEG throughout, as MNE leaves them."""
    raw = simulate_raw(10, 500).raw
    raw.rename_channels({"EMG1": "BRACHIORAD. RT", "EMG2": "TA_L", "ECG1": "EKG"})
    return raw.set_channel_types(dict.fromkeys(raw.ch_names, "eeg"))


@pytest.fixture
def save(trunk, tmp_path, monkeypatch):
    """Save a recording under a relative path, in a fresh working folder."""
    monkeypatch.chdir(tmp_path)

    def save(name="a_raw.fif", raw=trunk):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        raw.save(tmp_path / name, overwrite=True, verbose="error")
        return tmp_path / name

    return save


@pytest.fixture
def run(capsys):
    """Run the program; give its exit code, its output and its lines on stderr."""

    def run(*argv):
        capsys.readouterr()
        code = main([str(word) for word in argv])
        out, err = capsys.readouterr()
        return code, out, err.splitlines()

    return run


@pytest.fixture
def no_drawing(monkeypatch):
    """Replace the picture and the page, which take most of the time, by small files."""

    def write_page(path, separations, *, title, facts, notes):
        path.write_text("\n".join(notes))
        return FileResult(title, str(path), "good", "Clean.", 0.0, [])

    monkeypatch.setattr(task, "save_before_after", lambda before, after, path: path.write_text(""))
    monkeypatch.setattr(task, "write_page", write_page)
