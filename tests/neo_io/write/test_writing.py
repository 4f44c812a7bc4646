import csv
import json
from datetime import UTC, datetime, timedelta

import mne
import neo
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from neo_io import ReadError, read_raw, write_raw
from neo_io.convert import header
from neo_io.write import writing

NAMES = ["TA_L", "=1+1", "Bíceps, long head (left)", "筋電図", "A1", "Fz", "x;y", '"q"', "-5"]
TYPES = ["emg", "ecg", "misc", "eeg", "stim", "resp"]
LABELS = ["go", "BAD_move", "@cmd", "µV: a, b", "開始", "BAD_ACQ_SKIP", "12"]
FORMATS = ["nix", "mat", "csv", "fif", "fif.gz", "edf", "bdf"]


def random_raw(seed, names=NAMES, nan=True):
    rng = np.random.default_rng(seed)
    sfreq = rng.choice([100.0, 1000.0, 2048.0, 26 / 0.0135, 2000.4])
    names = rng.permutation(names)[: rng.integers(1, 5)].tolist()
    info = mne.create_info(names, sfreq, rng.choice(TYPES, len(names)).tolist())
    data = rng.normal(size=(len(names), rng.integers(2, 3000))) * 1e-4
    if nan:
        data[0, 10:20] = np.nan
    raw = mne.io.RawArray(data, info, first_samp=rng.choice([0, 12345]))
    if seed % 2:
        raw.set_meas_date(datetime(2021, 3, 4, tzinfo=UTC) + timedelta(seconds=rng.uniform(0, 1e5)))
        raw.info["bads"], raw.info["line_freq"] = names[:1], 60.0
        raw.info["description"] = 'Subject 1\n{"history": [1]}'
    for label in rng.choice(LABELS, rng.integers(0, 5)):
        onset_s, duration_s = rng.uniform(0, raw.times[-1] / 2, 2) * [1, rng.integers(2)]
        channels = [names[: rng.integers(2)]]
        raw.annotations.append(raw.first_time + onset_s, duration_s, label, channels)
    return raw


def simple_raw(data, sfreq=1000.0, ch_types="emg"):
    names = [f"M{i}" for i in range(len(data))]
    return mne.io.RawArray(data, mne.create_info(names, sfreq, ch_types))


def facts(raw):
    notes = raw.annotations
    fields = [raw.info[key] for key in ("meas_date", "bads", "line_freq", "description")]
    channels = raw.ch_names, raw.get_channel_types(), [ch["unit"] for ch in raw.info["chs"]]
    return fields, channels, raw.first_samp, list(notes.description), list(notes.ch_names)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("ending", ["nix", "mat", "csv", "fif"])
def test_round_trip_keeps_everything(tmp_path, ending, seed):
    names = [name for name in NAMES if name.isascii() or ending != "fif"]
    raw, path = random_raw(seed, names), tmp_path / f"é a.{ending}"
    write_raw(raw, path)
    back = read_raw(path)
    assert facts(back) == facts(raw) == facts(random_raw(seed, names))
    assert_allclose(back.get_data(), raw.get_data(), rtol=1e-11 if ending == "csv" else 0)
    rtol, atol = (1e-6, 2e-6) if ending == "fif" else (0, 0)
    assert_allclose(back.info["sfreq"], raw.info["sfreq"], rtol)
    assert_allclose(back.annotations.onset, raw.annotations.onset, rtol, atol)
    assert_allclose(back.annotations.duration, raw.annotations.duration, rtol, atol)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("ending", "bits"), [("edf", 16), ("bdf", 24)])
def test_edf_round_trip_is_within_one_step(tmp_path, ending, bits, seed):
    raw = random_raw(seed, ["TA_L", "A1", "=x", "Fz"], nan=False)
    raw.apply_function(lambda x: x * 1e4, "all")
    write_raw(raw, tmp_path / f"a.{ending}")
    back = read_raw(tmp_path / f"a.{ending}")
    assert (back.ch_names, back.get_channel_types()) == (raw.ch_names, raw.get_channel_types())
    assert back.info["sfreq"] == pytest.approx(raw.info["sfreq"], rel=1e-7)
    error = np.abs(back.get_data(stop=raw.n_times) - raw.get_data()).max(axis=1)
    assert (error <= np.ptp(raw.get_data(), axis=1) / 2**bits + 1e-9).all()
    padding = ["BAD_ACQ_SKIP"] * int(back.n_times > raw.n_times)
    assert list(back.annotations.description) == [*raw.annotations.description, *padding]
    count = len(raw.annotations)
    assert list(back.annotations.ch_names[:count]) == list(raw.annotations.ch_names)
    onsets_s = back.annotations.onset[:count] - back.first_time
    assert_allclose(onsets_s, raw.annotations.onset - raw.first_time, atol=1e-6)
    if seed % 2:
        starts = [r.info["meas_date"].timestamp() + r.first_time for r in (raw, back)]
        assert_allclose(*starts, rtol=0, atol=1e-5)


def test_edf_says_what_it_cannot_hold(tmp_path):
    data = np.random.default_rng(0).normal(size=(2, 1000)) * 1e-4
    data[:, 100:200] = data[1, 500:550] = np.nan
    raw = simple_raw(data).rename_channels(
        {"M0": "Gastrocnemius medialis", "M1": "Gastrocnemius meß"}
    )
    with pytest.warns(RuntimeWarning) as caught:
        write_raw(raw, tmp_path / "a.edf")
    assert ["16 ASCII" in str(caught[0].message), "NaN" in str(caught[1].message)] == [True, True]
    back = mne.io.read_raw_edf(tmp_path / "a.edf")
    assert back.ch_names == ["Gastrocnemius me", "Gastrocnemius -1"]
    notes = [(n["onset"], n["duration"], n.get("ch_names", ())) for n in back.annotations]
    assert notes == [(0.1, 0.1, ()), (0.5, 0.05, ("Gastrocnemius -1",))]


@pytest.mark.parametrize("peak", [np.inf, 1.5e12, 1e-13])
def test_edf_refuses_a_range_that_it_would_garble(tmp_path, peak):
    with pytest.raises(ValueError, match="'M0' peaks at"):
        write_raw(simple_raw([[0, peak]], ch_types="misc"), tmp_path / "a.edf")
    assert not list(tmp_path.iterdir())


def test_edf_keeps_trigger_codes_and_flat_channels(tmp_path):
    data = np.array([[0, 3, 255, 0] * 25, [0, 7e-21] * 50], float)
    write_raw(simple_raw(data, ch_types=["stim", "emg"]), tmp_path / "a.edf")
    assert_allclose(read_raw(tmp_path / "a.edf").get_data(), data, atol=1e-12, rtol=0)


def test_fif_keeps_the_samples_under_a_skip(tmp_path):
    raw = simple_raw(np.ones((2, 3000)), 100.0)
    raw.annotations.append(10, 10, "BAD_ACQ_SKIP", [["M0"]])
    write_raw(raw, tmp_path / "A.FIF")
    assert_array_equal(read_raw(tmp_path / "A.FIF").get_data(), 1)


def test_fif_says_which_names_it_cannot_hold(tmp_path):
    raw = simple_raw(np.ones((2, 9))).rename_channels({"M0": "Bíceps", "M1": "筋"})
    with pytest.warns(RuntimeWarning, match="'Bíceps' is Biceps"):
        write_raw(raw, tmp_path / "a.fif")
    assert read_raw(tmp_path / "a.fif").ch_names == ["Biceps", r"\u7b4b"]
    assert raw.ch_names == ["Bíceps", "筋"]


def test_other_programs_open_the_files(tmp_path):
    raw = simple_raw(np.random.default_rng(0).normal(size=(2, 50)))
    raw.annotations.append(0.01, 0, "go")
    for ending in ("nix", "csv", "mat"):
        write_raw(raw, tmp_path / f"a.{ending}")
    with neo.io.NixIO(str(tmp_path / "a.nix"), "ro") as file:
        segment = file.read_block().segments[0]
    assert_array_equal(segment.analogsignals[0].rescale("V").magnitude.T, raw.get_data())
    assert list(segment.events[0].labels) == ["go"]
    table = pd.read_csv(tmp_path / "a.csv")
    assert_allclose(table[["M0 (V)", "M1 (V)"]].T, raw.get_data(), rtol=1e-11)
    assert table["annotation"].dropna().to_dict() == {10: "go"}
    variables = loadmat(tmp_path / "a.mat", simplify_cells=True)
    assert_array_equal(variables["data"], raw.get_data())
    assert (variables["sfreq"], variables["annotations"]["onset"]) == (1000, 0.01)


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1"])
def test_csv_text_is_never_a_formula(tmp_path, text):
    raw = simple_raw(np.ones((1, 3))).rename_channels({"M0": text})
    raw.annotations.append(0, 0, text)
    write_raw(raw, tmp_path / "a.csv")
    names, first, *_ = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert (names[1], first[2]) == (f"'{text} (V)", f"'{text.strip()}")
    assert json.loads(first[3])["version"] == 1


@pytest.mark.parametrize("ending", ["nix", "mat", "csv"])
def test_a_newer_format_is_refused(tmp_path, monkeypatch, ending):
    with monkeypatch.context() as patch:
        patch.setattr(header, "VERSION", 2)
        write_raw(simple_raw(np.ones((1, 9))), tmp_path / f"a.{ending}")
    with pytest.raises(ReadError, match=rf"a\.{ending}.* version 2 .* Upgrade"):
        read_raw(tmp_path / f"a.{ending}")


@pytest.mark.parametrize("ending", FORMATS)
def test_a_failure_keeps_the_old_file_and_leaves_nothing(tmp_path, monkeypatch, ending):
    raw, path = simple_raw(np.ones((1, 100))), tmp_path / f"a.{ending}"
    path.write_text("old")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        write_raw(raw, path)
    writer = writing.WRITERS[f".{ending}"]

    def fill_the_disk(raw, draft):
        writer(raw, draft)
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setitem(writing.WRITERS, f".{ending}", fill_the_disk)
        with pytest.raises(OSError, match="No space"):
            write_raw(raw, path, overwrite=True)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
    write_raw(raw, path, overwrite=True)
    assert_allclose(read_raw(path).get_data(), 1)


def test_bad_arguments_name_the_way_out(tmp_path):
    raw = simple_raw(np.ones((1, 9)))
    with pytest.raises(ValueError, match=r"'a\.xlsx'.* \.nix, \.fif"):
        write_raw(raw, tmp_path / "a.xlsx")
    with pytest.raises(TypeError, match="Raw and then a path"):
        write_raw(tmp_path / "a.nix", raw)
    with pytest.raises(FileNotFoundError, match="does not exist"):
        write_raw(raw, tmp_path / "absent" / "a.nix")
    write_raw(raw, tmp_path / "a_raw.fif")
    with pytest.raises(ValueError, match="load_data"):
        write_raw(mne.io.read_raw(tmp_path / "a_raw.fif"), tmp_path / "a_raw.fif", overwrite=True)
