"""Intan, Axon and Spike2 files, whole and cut off."""

import gc
import struct
import tempfile

import numpy as np
import pytest

import neo_io
from neo_io import ReadError
from tests.neo_io.samples import EMG_MV, channels, emg, emg_mv, read, types

COUNTS = np.rint(EMG_MV * 1000).astype("<i2")  # of 1 µV


def rhd():
    """Version 1.0, with one amplifier channel and one digital input, in three blocks of 60."""

    def text(string):
        return struct.pack("<I", 2 * len(string)) + string.encode("utf-16-le")

    def channel(native, custom, kind):
        return text(native) + text(custom) + struct.pack("<10h2f", 0, 0, kind, 1, *[0] * 8)

    content = struct.pack("<Ihhfh6fh2f", 0xC6912702, 1, 0, 1000, *[0] * 10) + 3 * text("")
    content += struct.pack("<h", 1) + text("Port A") + text("A") + struct.pack("<3h", 1, 2, 1)
    content += channel("A-000", "Soleus", 0) + channel("DIN-00", "DIGITAL-IN-00", 4)
    samples = np.rint(EMG_MV * 1000 / 0.195 + 32768).astype("<u2").tobytes() + bytes(120)
    for block in range(3):
        content += np.arange(60 * block, 60 * block + 60, dtype="<u4").tobytes() + samples
    return content


def packed(size, *fields):
    content = bytearray(size)
    for at, kind, *values in fields:
        struct.pack_into(f"<{kind}", content, at, *values)
    return bytes(content)


def abf(version, mode):
    """Three sweeps of 20 samples, a second apart, or all 60 without a gap."""
    n_starts = 3 if mode == 5 else 0
    if version == 1:
        header = packed(
            6144,
            (0, "4sfhihii", b"ABF ", 1.83, mode, 60, 0, n_starts, 20240115),
            (40, "i", 12),
            (92, "ii", 13, n_starts),
            (120, "hf", 1, 1000),
            (244, "f4xi", 1, 1000),
            (410, "16h", 0, *[-1] * 15),
            (442, "10s", b"Soleus".ljust(10)),
            (602, "8s", b"mV".ljust(8)),
            *((at, "f", 1) for at in (730, 922, 1050)),
        )
    else:
        strings = b"\0\0Clampex\0a.pro\0Soleus\0mV\0"
        header = packed(
            6144,
            (0, "4s4b4xii", b"ABF2", 0, 0, 0, 2, n_starts, 20240115),
            *((76 + 16 * i, "iiq", *section) for i, section in [
                (0, (1, 512, 1)), (1, (2, 128, 1)), (9, (3, len(strings), 1)), (10, (12, 2, 60)),
                (15, (13, 8, n_starts)),
            ]),
            (512, "hf", mode, 1000),
            (512 + 110, "f4xi", 1, 1000),
            *((1024 + at, "f", 1) for at in (28, 40, 48)),
            (1024 + 74, "ii", 3, 4),
            (1536, f"{len(strings)}s", strings),
        )  # fmt: skip
    starts = b"".join(struct.pack("<ii", 1000 * i, 20) for i in range(n_starts))
    return header + COUNTS.tobytes().ljust(512, b"\0") + starts


def smr():
    """One waveform in three blocks of 20 samples."""
    content = packed(
        1024,
        (0, "h10s8xh8xh", 6, b"(C) CED 87", 1000, 1),
        (44, "d", 1e-6),
        (512 + 6, "iih", 1024, 2048, 3),
        (512 + 102, "i2x10pfBxff6p", 1, b"Soleus", 1000, 1, 6.5536, 0, b"mV"),
    )
    for i, samples in enumerate(np.split(COUNTS, 3)):
        following = 1536 + 512 * i if i < 2 else -1
        header = struct.pack("<4i2h", -1, following, 20 * i, 20 * i + 19, 1, 20)
        content += (header + samples.tobytes()).ljust(512, b"\0")
    return content


@pytest.mark.parametrize("name", ["a.rhd", "renamed.bin"])
def test_intan(tmp_path, name):
    (tmp_path / name).write_bytes(rhd())
    raw = neo_io.read_raw(tmp_path / name)
    assert (raw.get_channel_types(), raw.info["sfreq"]) == (["emg", "stim"], 1000)
    np.testing.assert_allclose(raw.get_data("Soleus")[0] * 1e3, np.tile(EMG_MV, 3), atol=1e-4)


def test_intan_with_a_file_per_signal(tmp_path):
    (tmp_path / "info.rhd").write_bytes(rhd()[: -3 * 480])
    np.arange(60, dtype="<i4").tofile(tmp_path / "time.dat")
    np.rint(EMG_MV * 1000 / 0.195).astype("<i2").tofile(tmp_path / "amplifier.dat")
    np.zeros(60, "<u2").tofile(tmp_path / "digitalin.dat")
    np.testing.assert_allclose(emg_mv(neo_io.read_block(tmp_path / "info.rhd")), EMG_MV, atol=1e-4)


@pytest.mark.parametrize("version", [1, 2])
def test_axon_sweeps(tmp_path, version):
    block, warned = read(tmp_path, abf(version, 5))
    assert [float(channels(block, i)["Soleus"].t_start) for i in range(3)] == [0, 1, 2]
    assert (types(block), warned) == ({"Soleus": "emg"}, "")


@pytest.mark.parametrize(
    ("content", "n_bytes", "lengths"),
    [
        (rhd(), -7, [120]),
        (smr(), 2048 + 30, [40]),
        (smr(), 1600, [40]),
        *((abf(version, 3), 6144 + 91, [45]) for version in (1, 2)),
        *((abf(version, 5), 6144 + 91, [20, 20]) for version in (1, 2)),
        (abf(2, 5), -4, [20, 20, 20]),
    ],
    ids=lambda value: value[:4].hex() if isinstance(value, bytes) else str(value),
)
def test_a_cut_file_gives_what_is_whole(tmp_path, monkeypatch, content, n_bytes, lengths):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    block, warned = read(tmp_path, content[:n_bytes], lazy=True)
    parts = [segment.analogsignals[0].load().rescale("mV") for segment in block.segments]
    assert ([len(part) for part in parts], "cut off" in warned) == (lengths, True)
    values = np.concatenate([part.magnitude.ravel() for part in parts])
    np.testing.assert_allclose(values, np.resize(EMG_MV, len(values)), atol=1e-3)
    assert (tmp_path / "recording.dat").read_bytes() == content[:n_bytes]
    del block, parts
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_whole_spike2_file_gives_no_warning(tmp_path):
    block, warned = read(tmp_path, smr()[:-400])  # only padding is missing
    np.testing.assert_allclose(emg_mv(block), EMG_MV, atol=1e-3)
    assert (float(emg(block).sampling_rate), warned) == (1000, "")


@pytest.mark.parametrize("content", [rhd()[:300], abf(1, 3)[:6144], smr()[:1030]], ids=len)
def test_a_file_cut_before_its_samples_is_refused(tmp_path, content):
    with pytest.raises(ReadError, match=r"recording\.dat: "):
        read(tmp_path, content)
