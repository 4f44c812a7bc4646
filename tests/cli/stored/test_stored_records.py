"""Records that release 0.1.0 wrote. Never change them: add a folder for each new version."""

import json
import os
from pathlib import Path

import pytest

from mne_biosep.cli import settings

STORED = Path(__file__).parent / "version_1"
COMMANDS = {
    "a_raw.fif": "clean in -o out",
    "b.csv": "clean b.csv -o out --sfreq 500 --units uV --steps mains --mains-method cosine "
    "--line-freq 50 --to csv",
}


@pytest.fixture
def cohort(tmp_path, monkeypatch):
    """Lay out the records, with stand-ins of the recorded size and time for the files."""
    monkeypatch.chdir(tmp_path)
    (records := Path("out/.mne-biosep/records")).mkdir(parents=True)
    Path("in").mkdir()
    for stored in STORED.iterdir():
        record = json.loads(stored.read_text("utf-8"))
        stamps = {Path("out", name): stamp for name, stamp in record["files"].items()}
        if "input" in record:
            record["input"] = os.path.abspath(record["input"].removeprefix("/cohort/"))
            stamps[Path(record["input"])] = record["state"][0]
        for path, stamp in stamps.items():
            path.write_bytes(bytes(stamp[0]))
            os.utime(path, ns=(stamp[1], stamp[1]))
            stamp[1] = path.stat().st_mtime_ns  # some file systems round it
        (records / stored.name).write_text(json.dumps(record), "utf-8")


@pytest.mark.usefixtures("cohort")
@pytest.mark.parametrize("name", COMMANDS)
def test_version_1_records_count_as_done(run, monkeypatch, name):
    monkeypatch.setattr(settings, "__version__", "0.1.0")  # another version redoes its results
    code, out, errors = run(*COMMANDS[name].split())
    assert (code, errors) == (0, [])
    assert f"{name}: up to date" in out
    table = Path("out/summary.csv").read_text("utf-8-sig")
    assert [table.count(title) > 0 for title in COMMANDS] == [True, True]
    assert not Path("out/replaced").exists()
