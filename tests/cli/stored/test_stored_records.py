"""Records that each release wrote. Never change them: add a folder for each new format."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import mne_biosep
from mne_biosep import ECGRemover, EMGRemover, MainsCanceller, methods
from mne_biosep.cli.resume.fingerprint import fingerprint
from mne_biosep.cli.resume.records import fingerprints
from mne_biosep.cli.settings import Settings
from mne_biosep.engine.registry import METHODS, load
from mne_biosep.simulation import simulate_raw

STORED = Path(__file__).parent
RELEASES = {"version_1": "0.1.0", "version_2": "0.2.0"}
ECG = "remove_ecg_from_emg"
COMMANDS = {
    "a_raw.fif": "clean in -o out",
    "b.csv": "clean b.csv -o out --sfreq 500 --units uV --steps mains --mains-method cosine "
    "--line-freq 50 --to csv",
}


@pytest.fixture(params=RELEASES)
def release(request, tmp_path, monkeypatch):
    """Lay out the records, with stand-ins of the recorded size and time for the files."""
    monkeypatch.chdir(tmp_path)
    (records := Path("out/.mne-biosep/records")).mkdir(parents=True)
    Path("in").mkdir()
    for stored in (STORED / request.param).iterdir():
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
    return RELEASES[request.param]


@pytest.mark.parametrize("name", COMMANDS)
def test_stored_records_count_as_done(run, release, name):
    code, out, errors = run(*COMMANDS[name].split())
    assert (code, errors) == (0, [])
    assert f"{name}: up to date" in out
    notice = f"1 of 1 results are kept from version {release}; --overwrite"
    assert out.count(notice) == (release != mne_biosep.__version__)
    table = Path("out/summary.csv").read_text("utf-8-sig")
    assert [table.count(title) > 0 for title in COMMANDS] == [True, True]
    assert not Path("out/replaced").exists()


def with_objects():
    """Give settings that hold objects, by the names that they have in fingerprints.json."""
    template = methods.Template(before_s=0.2)
    cases = {
        "parameters": {"methods": {ECG: template, "cancel_pli_lms": methods.Cosine()}},
        "steps": {"steps": [MainsCanceller(line_freq=60), ECGRemover(), EMGRemover(["ECG1"])]},
        "step with a method": {"steps": ["cancel_pli_lms", ECGRemover(method=template)]},
        "one class twice": {"steps": [ECGRemover(method=methods.Template()) for _ in range(2)]},
    }
    for job, table in METHODS.items():
        for name, entry in table.items():
            cases[f"{job} {name}"] = {"steps": [job], "methods": {job: load(entry)()}}
    return cases


def digests(**options):
    return fingerprints(vars(Settings(**options)))


@pytest.mark.parametrize("folder", RELEASES)
def test_settings_with_objects_keep_their_fingerprints(folder):
    stored = json.loads((STORED / "fingerprints.json").read_text("utf-8"))[folder]
    cases = with_objects()
    assert len(stored) > 30
    assert [name for name, digest in stored.items() if digest not in digests(**cases[name])] == []


def test_other_settings_match_in_no_format():
    raw = simulate_raw(5, 500).raw
    steps = [
        ECGRemover(protect="stimulus"),
        ECGRemover(protect="stimulus", protect_window_s=(0, 1)),
        ECGRemover(beats=np.array([1.0, 2.0])),
        ECGRemover(beats=np.array([1.0, 2.5])),
        ECGRemover(method=methods.Template()),
        ECGRemover(method=methods.Template(before_s=0.2)),
        ECGRemover(method="highpass"),
        ECGRemover(method="highpass").fit(raw),
        ECGRemover(info=raw.info),
    ]
    cases = [{}, {"eeg": True}, {"heart_rate_bpm": [300, 750]}, *({"steps": [s]} for s in steps)]
    found = [
        digest for options in [*cases, *with_objects().values()] for digest in digests(**options)
    ]
    assert len(set(found)) == len(found)


def test_moving_a_method_outdates_nothing(monkeypatch):
    options = {"steps": [ECGRemover(method=methods.Template(before_s=0.2))]}
    before = fingerprint(options)
    monkeypatch.setattr(methods.Template, "__module__", "mne_biosep.elsewhere")
    assert fingerprint(options) == before
