import re
import sys
from pathlib import Path

import mne
import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mne_biosep
import neo_io
from mne_biosep.engine import jit

MAINS = ["--steps", "mains"]


def jobs(path):
    records = mne_biosep.history(neo_io.read_raw(path))
    return [(record["job"], record["method"], record["channels"]) for record in records]


def test_demo_prints_the_gain_and_ends_with_its_report(save, run):
    Path("mne-biosep-demo").mkdir()
    Path("mne-biosep-demo/demo_raw.fif").write_text("from the run before")
    code, out, err = run("demo")
    assert (code, err) == (0, [])
    assert [float(gain) > 5 for gain in re.findall(r"gain (\S+) dB", out)] == [True] * 3
    assert "<html" in Path(out.splitlines()[-1].removeprefix("Report: ")).read_text("utf-8")


def test_clean_tells_types_from_names_and_gives_what_the_library_does(save, run):
    path = save("Müller 1/a_raw.fif")
    stored = path.read_bytes()
    code, out, _ = run("clean", path, "-o", "out dir")
    assert code == 0
    assert "EMG: 'BRACHIORAD. RT', 'TA_L'\n    ECG: 'EKG'" in out
    names = {"a_clean_raw.fif", "a_clean.png", "a_clean.html", "summary.csv", "index.html"}
    assert {file.name for file in Path("out dir").iterdir() if file.is_file()} == names
    assert Path("out dir/a_clean.png").read_bytes().startswith(b"\x89PNG")
    assert 'href="a_clean.html"' in Path("out dir/index.html").read_text("utf-8")
    raw = mne.io.read_raw(path)
    raw.set_channel_types(dict(zip(raw.ch_names, ["emg", "emg", "ecg"], strict=True)))
    cleaned = mne.io.read_raw("out dir/a_clean_raw.fif")
    assert_array_equal(cleaned.get_data(), mne_biosep.clean(raw).get_data())
    assert path.read_bytes() == stored


@pytest.mark.usefixtures("no_drawing")
@pytest.mark.parametrize("names", [["TA_L", "EKG"], ["ta*,EKG"]])
def test_flags_choose_channels_steps_methods_and_format(save, run, names):
    flags = ["--emg", *names, "--ecg", "none", "--steps", "mains,ecg", "--line-freq", 50]
    flags += ["--mains-method", "cosine", "--ecg-method", "highpass", "--to", "mat"]
    path = save()
    assert run("clean", path, "-o", "out", *flags)[0] == 0
    assert jobs("out/a_clean.mat") == [
        ("cancel_pli_lms", "cosine", ["TA_L", "EKG"]),
        ("remove_ecg_from_emg", "highpass", ["TA_L", "EKG"]),
    ]
    untouched = [neo_io.read_raw(file).get_data([0]) for file in (path, "out/a_clean.mat")]
    assert_array_equal(*untouched)


@pytest.mark.usefixtures("no_drawing")
def test_hints_reach_the_reader(save, run, trunk):
    np.savetxt("t.csv", trunk.get_data()[:2].T * 1e6, delimiter=",", header="a,b", comments="")
    code, _, err = run("clean", "t.csv", "-o", "out")
    assert (code, len(err), "--sfreq" in err[0]) == (1, 1, True)
    hints = ["--sfreq", 500, "--units", "a=uV", "--units", "b=mV", "--encoding", "cp1252"]
    assert run("clean", "t.csv", "-o", "out", "--emg", "a", *hints, *MAINS)[0] == 0
    cleaned = mne.io.read_raw("out/t_clean_raw.fif")
    assert (cleaned.info["sfreq"], cleaned.get_channel_types()) == (500, ["emg", "misc"])
    assert_allclose(cleaned.get_data()[1], trunk.get_data()[1] * 1e3)


@pytest.mark.parametrize(
    ("argv", "code", "message"),
    [
        ("clean absent.edf -o out", 1, "absent.edf"),
        ("clean broken.fif -o out", 1, "broken.fif"),
        ("clean empty -o out", 1, "no recording in"),
        ("clean a_raw.fif -o broken.fif", 1, "is a file"),
        ("clean a_raw.fif -o out --emg Soleus", 1, "no channel 'Soleus'.*'TA_L'"),
        ("clean a_raw.fif -o out --emg EKG --ecg EKG", 1, "both EMG and ECG"),
        ("clean a_raw.fif -o out --emg none --ecg none", 1, "--emg or --ecg.*'TA_L'"),
        ("clean a_raw.fif -o out --ecg none --steps emg", 1, "good ECG channel.*--ecg"),
        ("clean a_raw.fif -o out --line-freq -50", 1, "above zero"),
        ("clean a_raw.fif -o out --steps ecg --mains-method delay", 1, "not among the steps"),
        ("clean a_raw.fif -o out --units uV --units mV", 1, "CHANNEL=VALUE"),
        ("clean a_raw.fif -o out --ecg-method magic", 2, "template"),
        ("clean a_raw.fif -o out --steps notch", 2, "mains, ecg"),
        ("clean a_raw.fif -o out --jobs 0", 2, "number of processes"),
        ("clean a_raw.fif", 2, "--out"),
        ("info broken.fif", 1, "broken.fif"),
        ("compare absent.fif", 1, "absent.fif"),
    ],
)
def test_an_error_is_one_line(save, run, argv, code, message):
    save()
    Path("broken.fif").write_bytes(b"\1\2\3" * 50)
    Path("empty").mkdir()
    result, _, err = run(*argv.split())
    assert (result, len(err)) == (code, 1)
    assert re.match(f"error: .*{message}", err[0])
    assert not [file for file in Path().glob("out/**/*") if file.is_file()]


def test_info_describes_a_file(save, run, trunk):
    raw = trunk.copy().set_channel_types({"TA_L": "emg"})
    raw.annotations.append([1, 2], [0, 0], ["go\x1b[2J"] * 2)
    code, out, _ = run("info", save(raw=raw))
    assert code == 0
    assert re.search(r"(?i)Format: .*fif", out)
    assert re.search(r"TA_L +emg +500 +V +5000\n", out)
    assert "2  go?[2J" in out


def test_compare_ranks_the_methods(save, run):
    path = save(raw=mne_biosep.simulation.simulate_raw(12, 500, n_emg=1, n_ecg=0).raw)
    code, out, _ = run("compare", path, *MAINS)
    assert code == 0
    assert {"auto", "cosine", "delay"} <= {line.split(" ")[0] for line in out.splitlines()}


@pytest.mark.usefixtures("no_drawing")
def test_a_rate_too_low_for_the_mains_skips_it_unless_it_is_asked_for(save, run, trunk):
    path = save(raw=trunk.copy().pick(["EKG"]).resample(100))
    code, _, err = run("clean", path, "-o", "out")
    assert (code, "cancel_pli_lms was skipped" in err[0]) == (0, True)
    for flags in (MAINS, ["--mains-method", "cosine"]):
        code, _, err = run("clean", path, "-o", "other", *flags)
        assert (code, "cannot be represented" in err[0]) == (1, True)


@pytest.mark.parametrize("argv", ["compare a_raw.fif", "clean a_raw.fif -o out"])
def test_compiling_is_announced_once(save, run, monkeypatch, argv):
    def compile_twice(*_, **__):
        for _ in range(2):
            numba.njit(lambda: 1)()
        raise ValueError("Far enough.")

    save()
    monkeypatch.setattr(jit._CompileNotice, "given", False)
    monkeypatch.setattr(neo_io, "read_raw", compile_twice)
    assert run(*argv.split())[1].count("Compiling for this computer") == 1


@pytest.mark.parametrize(
    ("module", "flags", "package"),
    [
        ("distributed", ["a_raw.fif", "--scheduler", "unused"], '"dask[distributed]"'),
        ("mne_bids", ["."], "mne-bids"),
    ],
)
def test_a_missing_extra_names_the_package_itself(save, run, monkeypatch, module, flags, package):
    save()
    Path("dataset_description.json").write_text("{}")
    monkeypatch.setitem(sys.modules, module, None)
    code, _, err = run("clean", *flags, "-o", "out")
    assert (code, err[0].endswith(f"pip install {package}")) == (1, True)


def test_variable_chooses_among_the_arrays_of_a_file(tmp_path, run):
    np.savez(path := tmp_path / "a.npz", rest=np.eye(100, 2), lift=np.eye(200, 2), fs=1000)
    code, _, errors = run("info", path)
    assert (code, len(errors)) == (1, 1)
    assert "'rest' (100 x 2), 'lift' (200 x 2)" in errors[0]
    assert "--variable" in errors[0]
    assert "In MNE: 0.2 s at 1000 Hz" in run("info", path, "--variable", "lift")[1]
