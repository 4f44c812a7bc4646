"""The formats that a library reads for us."""

import struct
import sys
from datetime import UTC, datetime

import mne
import neo
import numpy as np
import pytest
import quantities as pq

import neo_io
from neo_io import ReadError
from tests.neo_io import samples
from tests.neo_io.samples import EMG_MV, OTHER, channels, emg, emg_mv, marks, read, types


def test_edf_rates_annotations_and_pauses(tmp_path):
    block, _ = read(tmp_path, samples.edf())
    assert [float(s.sampling_rate) for s in channels(block).values()] == [1000, 100]
    assert marks(block) == [(0.025, 0.01, "push")]
    paused = samples.edf().replace(b"EDF+C", b"EDF+D").replace(b"+0.04\x14", b"+0.09\x14")
    block, _ = read(tmp_path, paused)
    expected = np.r_[EMG_MV[:40], np.full(50, np.nan), EMG_MV[40:]]
    np.testing.assert_allclose(emg_mv(block), expected, atol=1e-4)
    assert marks(block)[1] == (0.04, 0.05, "BAD_ACQ_SKIP")
    block, _ = read(tmp_path, paused.replace(b"+0.09\x14", b"+9000\x14"))
    assert [float(channels(block, i)["TA_L"].t_start) for i in (0, 1)] == [0, 9000]


def write_c3d(path, events=True):
    ezc3d = pytest.importorskip("ezc3d")
    file = ezc3d.c3d()
    parameters = file["parameters"]
    parameters["POINT"]["RATE"]["value"], parameters["POINT"]["LABELS"]["value"] = [100], ["P"]
    parameters["ANALOG"]["RATE"]["value"] = [1000]
    parameters["ANALOG"]["LABELS"]["value"] = ["Voltage.RF", "Fz1"]
    parameters["ANALOG"]["UNITS"]["value"] = ["mV", "N"]
    file["data"]["points"], file["data"]["analogs"] = (
        np.ones((4, 1, 6)),
        np.array([[EMG_MV, OTHER]]),
    )
    if events:
        file.add_event([0, 0.02], "Left", "Foot Strike")
    file.write(str(path))
    return path.read_bytes()


def test_c3d(tmp_path):
    content = write_c3d(tmp_path / "a.c3d")
    block, _ = read(tmp_path, content)
    np.testing.assert_allclose(emg_mv(block), EMG_MV, atol=1e-6)
    assert types(block) == {"Voltage.RF": "emg", "Fz1": "misc"}
    assert marks(block) == [(0.02, 0, "Left Foot Strike")]
    chinese = content.replace(b"Voltage.RF", "股直肌".encode("gbk").ljust(10))
    assert types(read(tmp_path, chinese)[0]) == {"股直肌": "emg", "Fz1": "misc"}
    assert marks(read(tmp_path, write_c3d(tmp_path / "b.c3d", events=False))[0]) == []


def test_c3d_without_optional_parameters(tmp_path):
    content = write_c3d(tmp_path / "a.c3d")
    for name in (b"UNITS", b"LABELS", b"OFFSET", b"GEN_SCALE", b"DESCRIPTIONS", b"RATE"):
        content = content.replace(name, name[::-1])
    block, warned = read(tmp_path, content)
    np.testing.assert_allclose(channels(block)["ch1"].magnitude.ravel(), EMG_MV, atol=1e-6)
    assert "no known unit" in warned


def test_wfdb(tmp_path):
    wfdb = pytest.importorskip("wfdb")
    signals = np.c_[EMG_MV, OTHER]
    wfdb.wrsamp("a", 1000, ["mV", "N"], ["EMG", "F"], signals, fmt=["16"] * 2, write_dir=tmp_path)
    wfdb.wrann("a", "atr", np.array([20]), ["N"], write_dir=str(tmp_path))
    for name in ("a.hea", "a.dat"):
        block = neo_io.read_block(tmp_path / name)
        np.testing.assert_allclose(emg_mv(block), EMG_MV, atol=1e-4)
    assert marks(block) == [(0.02, 0, "N")]
    block, warned = read(tmp_path, (tmp_path / "a.dat").read_bytes()[:-10], "a.dat")
    assert (len(emg(block)), "cut off" in warned) == (57, True)
    (tmp_path / "a.dat").unlink()
    with pytest.raises(ReadError, match=r"'a\.dat' is missing"):
        neo_io.read_block(tmp_path / "a.hea")


def xdf(stamps):
    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    def stream(index, kind, rate, more, values):
        header = (
            f"<info><name>S{index}</name><type>EMG</type><channel_count>1</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{kind}</channel_format>{more}</info>"
        )
        stamped = b"".join(struct.pack("<Bd", 8, time) + value for time, value in values)
        count = struct.pack("<IBI", index, 4, len(values))
        return chunk(2, struct.pack("<I", index) + header.encode()) + chunk(3, count + stamped)

    unit = "<desc><channels><channel><unit>millivolts</unit></channel></channels></desc>"
    values = [(time, struct.pack("<d", x)) for time, x in zip(stamps, EMG_MV, strict=True)]
    return (
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(1, "double64", 1000, unit, values)
        + stream(2, "string", 0, "", [(5.01, b"\x01\x02go")])
    )


def test_xdf(tmp_path):
    pytest.importorskip("pyxdf")
    content = xdf(5 + np.delete(np.arange(65), np.s_[30:35]) / 1000)
    block, _ = read(tmp_path, content)
    np.testing.assert_array_equal(np.delete(emg_mv(block), np.s_[30:35]), EMG_MV)
    assert types(block) == {"S1 0": "emg"}
    assert marks(block) == [(5.01, 0, "go"), (5.03, 0.005, "BAD_ACQ_SKIP")]
    assert "cut off" in read(tmp_path, content[:-3])[1]


def test_what_a_library_logs_comes_as_our_warning(tmp_path, caplog):
    pytest.importorskip("pyxdf")
    spoilt = xdf(5 + np.arange(60) / 1000) + struct.pack("<BIHIB", 4, 7, 3, 1, 9)
    assert "part of the file could not be used" in read(tmp_path, spoilt)[1]
    assert not caplog.records


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyxdf", None)
    with pytest.raises(ImportError, match=r"'formats'.*python -m pip install pyxdf$"):
        read(tmp_path, b"XDF:")


def test_opensignals_hdf5(tmp_path):
    import h5py

    with h5py.File(tmp_path / "a.h5", "w") as file:
        device = file.create_group("00:07")
        device.attrs.update({"sampling rate": 1000, "resolution": [16]})
        device["raw/nSeq"] = np.array([[65533], [65534], [65535], [0], [1], [3]], np.uint16)
        device["raw/channel_1"] = np.full((6, 1), 49152, np.uint16)
        device["raw/channel_1"].attrs.update({"sensor": "EMG", "label": "CH1"})
    block, _ = read(tmp_path, (tmp_path / "a.h5").read_bytes())
    np.testing.assert_array_equal(emg_mv(block), [0.75] * 5 + [np.nan, 0.75])


def test_fif_keeps_its_types_and_is_lazy(tmp_path):
    info = mne.create_info(["Biceps", "ecg"], 1000, ["eeg", "ecg"])
    raw = mne.io.RawArray(np.array([EMG_MV, OTHER]) / 1e3, info, first_samp=500)
    raw.set_meas_date(datetime(2024, 1, 2, tzinfo=UTC))
    raw.save(tmp_path / "a_raw.fif.gz", fmt="double")
    block = neo_io.read_block(tmp_path / "a_raw.fif.gz", lazy=True)
    [proxy] = block.segments[0].analogsignals
    assert proxy.array_annotations["ch_types"].tolist() == ["eeg", "ecg"]
    np.testing.assert_array_equal(proxy.load((0.51, None)).magnitude.T, raw.get_data(start=10))
    changed = neo_io.read_raw(tmp_path / "a_raw.fif.gz", ch_types={"Biceps": "emg"})
    assert (changed.get_channel_types(), changed.first_samp) == (["emg", "ecg"], 500)


def test_fif_cut_off_or_without_extension(tmp_path):
    raw = mne.io.RawArray(EMG_MV[None] / 1e3, mne.create_info(["EMG"], 1000, "emg"))
    raw.save(tmp_path / "a_raw.fif", fmt="double", buffer_size_sec=0.02)
    content = (tmp_path / "a_raw.fif").read_bytes()
    np.testing.assert_allclose(emg_mv(read(tmp_path, content, "bare")[0]), EMG_MV)
    block, warned = read(tmp_path, content[:-100], "cut_raw.fif")
    np.testing.assert_allclose(emg_mv(block), EMG_MV[:40])
    assert "cut off" in warned


def test_brainvision_is_typed_by_name(tmp_path):
    (1e3 * np.c_[EMG_MV, OTHER, OTHER]).astype("<f4").tofile(tmp_path / "a.eeg")
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=3\nSamplingInterval=1000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=TA_L,,1,µV\nCh2=Fz,,1,µV\nCh3=A1,,1,µV\n[Comment]\n"
    )
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n"
        "[Marker Infos]\nMk1=Comment,go,21,0,0\n"
    )
    block, _ = read(tmp_path, header, "a.vhdr")
    assert types(block) == {"TA_L": "emg", "Fz": "eeg", "A1": "eeg"}
    np.testing.assert_allclose(emg_mv(block), EMG_MV, atol=1e-6)
    assert marks(block) == [(0.02, 0, "Comment/go")]


def test_a_format_that_only_mne_knows(tmp_path):
    pytest.importorskip("mne", minversion="1.13")  # older ones may not know the extension
    settings = "FileType=Interleaved\nSamplingRate=1000\nWaveformCount=2\nCalibration=1\nDataType=7"
    header = (
        f"[FileInfo]\nFile=a.dat\n{settings}\n[ChannelMap]\nSoleus=1\nCz=2\n[Patient]\nSex=\n"
        "Hand=\nBirthDate=-\nTestDate=2024.01.15\nTestTime=10:00:00\nID=1\n[Comments]\n"
        "0.02,0,0,0,go\n"
    )
    np.rint(1e3 * np.c_[EMG_MV, OTHER]).astype("<i4").tofile(tmp_path / "a.dat")
    block, _ = read(tmp_path, header, "a.lay")  # Persyst
    assert (block.annotations["format"], list(types(block).values())) == ("mne", ["emg", "eeg"])
    np.testing.assert_allclose(emg_mv(block), EMG_MV, atol=1e-3)
    assert marks(block) == [(0.02, 0, "go")]


def test_a_format_that_only_neo_knows(tmp_path):
    settings = "VER=6.4 NC=1 NP=60 NBH=2048 AD=1 ADCMAX=32767 DT=0.001 YN0=Soleus YU0=mV YCF0=0.5"
    header = "\r\n".join([*settings.split(), "YAG0=1", "YZ0=0", "YO0=0", ""]).encode()
    counts = np.rint(EMG_MV * 0.5 * 32768).astype("<i2")
    block, _ = read(tmp_path, header.ljust(2048, b"\0") + counts.tobytes(), "a.edr")
    assert (block.annotations["format"], types(block)) == ("neo", {"Soleus": "emg"})
    np.testing.assert_allclose(emg_mv(block), EMG_MV[: len(emg(block))], atol=1e-4)


@pytest.mark.parametrize("extension", ["nix", "mat"])
def test_files_that_neo_wrote(tmp_path, extension):
    block, path = neo.Block(), str(tmp_path / f"a.{extension}")
    block.segments.append(neo.Segment())
    for name, values, unit in [("Soleus", EMG_MV, "mV"), ("X", OTHER, "dimensionless")]:
        signal = neo.AnalogSignal(values, unit, sampling_rate=1 * pq.kHz, name=name)
        block.segments[0].analogsignals.append(signal)
    if extension == "nix":
        with neo.io.NixIO(path, "ow") as io:
            io.write_block(block)
    else:
        neo.io.NeoMatlabIO(path).write_block(block)
    found = neo_io.read_block(path, units={"X": "N"})
    assert types(found) == {"Soleus": "emg", "X": "misc"}
    assert channels(found)["X"].units == pq.N
    np.testing.assert_array_equal(emg_mv(found), EMG_MV)
