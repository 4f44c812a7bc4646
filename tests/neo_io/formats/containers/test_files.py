"""HDF5, NumPy and TDMS files."""

import logging
import sys
from datetime import UTC, datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
import quantities as pq

import neo_io
from neo_io import ReadError
from tests.neo_io.samples import EMG_MV, OTHER, TIMES, channels, emg, emg_mv, read, types
from tests.neo_io.writers import BOTH, SAMPLES, WAVEFORMS, hdf5, npy, npz, tdms


def test_hdf5_attributes_at_any_level(tmp_path):
    stated = {"/": {"fs": 1000}, "emg": {"unit": np.bytes_("mV")}, "acc": {"rate": 500.0}}
    content = hdf5({"emg/a": EMG_MV, "acc": OTHER[:30]}, stated)
    block, warned = read(tmp_path, content, "a.h5", variable="/emg,/acc")
    assert (types(block), warned) == ({"a": "emg", "acc": "misc"}, "")
    assert [float(x.sampling_rate) for x in channels(block).values()] == [1000, 500]
    assert (tmp_path / "a.h5").read_bytes() == content


def test_hdf5_in_the_layout_of_nwb_is_scaled(tmp_path):
    series, counts = "acquisition/EMG", np.rint(1e4 * EMG_MV).astype("i2")
    stated = {f"{series}/data": {"unit": "volts", "conversion": 1e-7, "offset": 0.0}}
    stated[f"{series}/starting_time"] = {"rate": 1000.0, "unit": "seconds"}
    content = hdf5({f"{series}/data": counts, f"{series}/starting_time": 0.0}, stated)
    np.testing.assert_allclose(emg_mv(read(tmp_path, content)[0]), EMG_MV)


def test_hdf5_never_follows_links_to_other_files(tmp_path):
    (tmp_path / "other.h5").write_bytes(SAMPLES["hdf5"]())
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["linked"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "/")
        file.create_dataset("raw", (100,), "u1", external=[(str(tmp_path / "other.h5"), 0, 100)])
    with pytest.raises(ReadError, match="'raw' is stored in another file"):
        neo_io.read_block(tmp_path / "a.h5", sfreq=1000)


def test_hdf5_limits(tmp_path):
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("emg", (10**10,), "f8", chunks=True)
    with pytest.raises(ReadError, match="limit of 200 times"):
        neo_io.read_block(tmp_path / "huge.h5")
    with h5py.File(tmp_path / "circle.h5", "w") as file:
        file.create_group("a")["b"] = file["/"]
    with pytest.raises(ReadError, match="limit of 32 levels"):
        neo_io.read_block(tmp_path / "circle.h5")


@pytest.mark.skipif(sys.platform == "win32", reason="there is no limit on processor time")
def test_hdf5_whose_heap_of_texts_is_damaged_does_not_hang(tmp_path):
    content = bytearray(SAMPLES["hdf5"]())
    first_text = content.index(b"GCOL") + 16
    content[first_text : first_text + 16] = bytes(16)
    with pytest.raises(ReadError, match="damaged"):
        read(tmp_path, bytes(content))


@pytest.mark.parametrize("array", [BOTH, BOTH.T, np.asfortranarray(BOTH), BOTH.astype(">f8")])
def test_a_bare_array_needs_its_rate(tmp_path, array):
    with pytest.raises(ReadError, match="sfreq="):
        read(tmp_path, npy(array))
    block, _ = read(tmp_path, npy(array), sfreq=1000)
    np.testing.assert_array_equal(block.segments[0].analogsignals[0].magnitude, BOTH)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")])
    with pytest.raises(ReadError, match="is pickled"):
        read(tmp_path, npy(trap))
    block, warned = read(tmp_path, npz({"TA": EMG_MV, "fs": 1000, "notes": trap}))
    assert (list(channels(block)), "'notes' is pickled" in warned) == (["TA"], True)
    assert not (tmp_path / "sprung").exists()


def test_npz_limit(tmp_path):
    with pytest.raises(ReadError, match="limit of 200 times"):
        read(tmp_path, npz({"emg": np.zeros(5 * 10**6)}))


def test_tdms_waveforms_keep_their_starts(tmp_path):
    start = np.datetime64("2024-03-14T09:30:00", "us")
    stated = {"wf_increment": 1e-3, "wf_start_offset": 0.5, "NI_UnitDescription": "mV"}
    slow = {"wf_increment": 0.01, "wf_start_time": start + np.timedelta64(2, "s")}
    content = tdms({("g", "TA"): (EMG_MV, stated | {"wf_start_time": start}),
                    ("g", "Force"): (OTHER[:20], slow)})  # fmt: skip
    block, warned = read(tmp_path, content)
    assert (block.rec_datetime, warned) == (datetime(2024, 3, 14, 9, 30, tzinfo=UTC), "")
    assert [(float(x.t_start), float(x.sampling_rate)) for x in channels(block).values()] == [
        (0.5, 1000), (2, 100),
    ]  # fmt: skip


def test_tdms_without_waveforms(tmp_path):
    plain = {("g", "TA"): (EMG_MV, {"unit_string": "mV", "wf_increment": 1.0})}
    stamps = np.datetime64("2024-03-14T09:30:00", "us") + np.arange(60) * np.timedelta64(1, "ms")
    with pytest.raises(ReadError, match="sfreq="):
        read(tmp_path, tdms(plain))
    for content in (
        tdms(plain, **{"Sample Rate": 1000}),
        tdms({("g", "Time"): (TIMES, {"unit_string": "s"}), **plain}),
        tdms({("g", "Time*"): (stamps, {}), **plain}),
    ):
        block, _ = read(tmp_path, content)
        assert (list(channels(block)), emg(block).sampling_rate) == (["TA"], 1000 * pq.Hz)


def test_tdms_groups_need_a_choice(tmp_path):
    content = tdms({("Rest", "Biceps"): (OTHER, {}), **WAVEFORMS})
    with pytest.raises(ReadError, match=r"'Rest' \(1 x 60\), 'Run' \(2 x 60\).*variable="):
        read(tmp_path, content)
    np.testing.assert_array_equal(emg_mv(read(tmp_path, content, variable="Run")[0]), EMG_MV)


def test_a_cut_tdms_file_warns_in_our_words(tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        block, warned = read(tmp_path, SAMPLES["tdms"]()[:-300])
    assert ("cut off" in warned, caplog.text) == (True, "")
    assert 30 <= len(emg_mv(block)) < 60


@pytest.mark.parametrize(("name", "package"), [("tdms", "nptdms"), ("parquet", "pyarrow")])
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, package):
    content = SAMPLES[name]()
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"extra 'formats'.*pip install {package}"):
        read(tmp_path, content)
