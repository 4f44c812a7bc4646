"""Codes stay codes, and the first sample has its true date, in every reader."""

import struct
from datetime import UTC, datetime, timedelta

import mne
import neo
import numpy as np
import pytest
import quantities as pq

import neo_io
from tests.neo_io import samples
from tests.neo_io.formats.vendor_binary.test_through_neo import abf, rhd, smr
from tests.neo_io.samples import EMG_MV, TEXT, channels, marks, read, rows, types

pytestmark = pytest.mark.filterwarnings("ignore::neo_io.ReadWarning")
START = datetime(2024, 3, 14, 9, 30, tzinfo=UTC)


def first_moment(raw):
    return raw.info["meas_date"] + timedelta(seconds=raw.first_time)


def triggers(raw):
    found = mne.find_events(raw, consecutive=True, shortest_event=1, verbose="error")
    return [(at - raw.first_samp, code) for at, _, code in found.tolist()]


def block_of(*signals, t_start=0):
    block = neo.Block(rec_datetime=START)
    block.segments.append(neo.Segment())
    for name, values, unit, sfreq in [("EMG", EMG_MV, "mV", 1000), *signals]:
        clock = {"sampling_rate": sfreq * pq.Hz, "t_start": t_start * pq.s}
        block.segments[0].analogsignals.append(neo.AnalogSignal(values, unit, name=name, **clock))
    return block


def xdf(clock_s, name="Cues", kind="Markers", rate=0, form="int32", codes=(1, 7, 7), desc=""):
    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    def stream(number, name, kind, form, rate, times, values, desc=""):
        header = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>1</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
            f"<desc><channels><channel>{desc}</channel></channels></desc></info>"
        )
        pairs = zip(clock_s + times, values, strict=True)
        body = b"".join(struct.pack("<Bd" + form[0], 8, *pair) for pair in pairs)
        count = struct.pack("<IBI", number, 4, len(times))
        return chunk(2, struct.pack("<I", number) + header.encode()) + chunk(3, count + body)

    pytest.importorskip("pyxdf")
    times = np.array([0.1, 0.25, 0.5]) if len(codes) == 3 else np.arange(len(codes)) / rate
    return (
        b"XDF:"
        + chunk(1, b"<info><datetime>2024-03-14T10:30:00+0100</datetime></info>")
        + stream(1, "Amp", "EMG", "float32", 1000, np.arange(600) / 1000, np.tile(EMG_MV, 10))
        + stream(2, name, kind, form, rate, times, codes, desc)
    )


@pytest.mark.parametrize(
    "stream", [{}, {"form": "float32"}, {"rate": 100}, {"kind": "", "name": "PsychoPy"}]
)
def test_numeric_markers_of_xdf(tmp_path, stream):
    block, _ = read(tmp_path, xdf(5, **stream))
    assert marks(block) == [(5.1, 0, "1"), (5.25, 0, "7"), (5.5, 0, "7")]
    for preload in (True, False):
        raw = neo_io.read_raw(tmp_path / "recording.dat", preload=preload)
        assert triggers(raw) == [(100, 1), (250, 7), (500, 7)]
        assert raw.get_data("stim", 249, 252).tolist() == [[0, 7, 0]]


def test_other_streams_of_xdf(tmp_path):
    assert marks(read(tmp_path, xdf(5, "Polar", "HR", codes=(60, 62, 61)))[0]) == []
    desc = "<label>Trig1</label><unit>microvolts</unit>"
    block, _ = read(tmp_path, xdf(5, "EEG", "EEG", 100, "float32", [0, 0, 4, 4, 0, 9], desc))
    assert triggers(neo_io.to_raw(block)) == [(20, 4), (50, 9)]


@pytest.mark.parametrize("clock_s", [5e3, 3e6, 1.7e9])
def test_the_date_of_xdf(tmp_path, clock_s):
    assert first_moment(neo_io.to_raw(read(tmp_path, xdf(clock_s))[0])) == START


@pytest.mark.parametrize("t_start", [-2.5, 7, 3e6])
def test_the_date_follows_a_start_that_mne_cannot_hold(t_start):
    block = block_of(t_start=t_start)
    raw = neo_io.to_raw(block)
    again = neo_io.to_raw(neo_io.to_block(raw, like=block))
    assert first_moment(raw) == first_moment(again) == START + timedelta(seconds=t_start)
    assert max(raw.last_samp, again.last_samp) < 2**31


@pytest.mark.parametrize(("name", "unit"), [("Digital input", "V"), ("Gesture label", "")])
def test_levels_and_labels_are_not_interpolated(name, unit):
    raw = neo_io.to_raw(block_of((name, [0, 5, 5, 0, 3, 0], unit or "dimensionless", 100)))
    np.testing.assert_array_equal(raw.get_data(name)[0], np.repeat([0, 5, 5, 0, 3, 0], 10))


@pytest.mark.parametrize(("rest", "pulse"), [(0, 3), (5, 0), (0, -1)])
def test_short_pulses_of_either_sign_survive_a_lower_rate(rest, pulse):
    values = np.where(np.arange(240) == 101, pulse, rest)
    raw = neo_io.to_raw(block_of(("TTL", values, "V", 4000)))
    np.testing.assert_array_equal(
        raw.get_data("TTL")[0], np.where(np.arange(60) == 25, pulse, rest)
    )


def test_a_gap_is_no_trigger_and_regular_triggers_are_no_slow_signal(tmp_path):
    lines = rows("{t:.3f},{mv},").splitlines()
    lines = [line + "4" * (i % 5 == 1) + "\n" for i, line in enumerate(lines) if i not in (8, 9)]
    block, _ = read(tmp_path, "time (s),EMG (mV),Trigger\n" + "".join(lines))
    assert triggers(neo_io.to_raw(block)) == [(i, 4) for i in range(1, 60, 5)]


def test_biosemi_status_and_edf_triggers(tmp_path):
    import edfio

    codes = np.repeat([0, 5, 0, 40000, 0, 9], 10)
    span = (-262144, 262143)  # as if it were a signal
    word = np.interp(codes + 0x990000 - 2**24, (-(2**23), 2**23 - 1), span)
    status = edfio.BdfSignal(
        word, 1000, label="Status", physical_dimension="uV", physical_range=span
    )
    block, _ = read(tmp_path, edfio.Bdf([status], data_record_duration=0.02).to_bytes())
    assert triggers(neo_io.to_raw(block)) == [(10, 5), (30, 40000), (50, 9)]
    scaled = edfio.EdfSignal(codes % 7.0, 1000, label="Trigger", physical_range=(-1, 256))
    block, _ = read(tmp_path, edfio.Edf([scaled], data_record_duration=0.02).to_bytes())
    assert triggers(neo_io.to_raw(block)) == [(10, 5), (30, 2), (50, 2)]


def test_edf_starts_within_a_second(tmp_path):
    import edfio

    start = datetime(2024, 3, 14, 9, 30, 0, 250_000)
    file = edfio.Edf(
        [edfio.EdfSignal(np.tile(EMG_MV, 50), 1000, label="EMG", physical_dimension="mV")],
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        annotations=[edfio.EdfAnnotation(0.5, None, "go")],
    )
    block, _ = read(tmp_path, file.to_bytes())
    assert (block.rec_datetime, marks(block)) == (start, [(0.5, 0, "go")])


def test_brainvision_units_without_coordinates(tmp_path):
    codes = np.repeat([0, 3, 0], 20)
    np.c_[1e3 * EMG_MV, EMG_MV, EMG_MV, codes].astype("<f4").tofile(tmp_path / "a.eeg")
    header = (
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nCodepage=UTF-8\n"
        "DataFile=a.eeg\nMarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\n"
        "NumberOfChannels=4\nSamplingInterval=1000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=TA_L,,,µV\nCh2=Load,,2,N\nCh3=Skin,,1,µS\nCh4=Trigger,,,\n"
        "[Coordinates]\nCh1=0,0,0\nCh2=0,0,0\nCh3=0,0,0\nCh4=0,0,0\n[Comment]\n"
    )
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20240314093000000000\nMk2=New Segment,,31,1,0\n"
    )
    block, _ = read(tmp_path, header, "a.vhdr")
    assert types(block) == {"TA_L": "emg", "Load": "misc", "Skin": "gsr", "Trigger": "stim"}
    for name, unit, factor in [("TA_L", "mV", 1), ("Load", "N", 2), ("Skin", "uS", 1)]:
        values = channels(block)[name].rescale(unit).magnitude.ravel()
        np.testing.assert_allclose(values, factor * EMG_MV, atol=1e-6)
    raw = neo_io.to_raw(block)
    assert (triggers(raw), first_moment(raw)) == ([(20, 3)], START)
    assert (0.03, 0, "EDGE boundary") in marks(block)


@pytest.mark.parametrize("layout", ["<3i2q40x", "<3i4x2q40x"])
@pytest.mark.parametrize(
    "kinds",
    [
        struct.pack("<i", 1) + b"<D><E><Name>Lift</Name><Class>1</Class><ID>3</ID></E></D>\0",
        struct.pack("<qi1028x1024s20x", 1, 3, b"Lift"),
    ],
    ids=["xml", "records"],
)
def test_hpf_events(tmp_path, layout, kinds):
    def with_events(*events):
        body = struct.pack("<q", len(events)) + b"".join(struct.pack(layout, 1, *e) for e in events)
        chunks = (
            struct.pack("<qq", k, 16 + len(b)) + b for k, b in [(0x4000, kinds), (0x5000, body)]
        )
        return read(tmp_path, samples.hpf() + b"".join(chunks))

    block, warned = with_events((3, 0, 10, 10), (4, 1, 10, 15))
    assert (marks(block), warned) == ([(0.01, 0, "Lift"), (0.02, 0.01, "Event 4")], "")
    block, warned = with_events((3, 7, 10, 10))
    assert (marks(block), "left out" in warned) == ([], True)


@pytest.mark.parametrize("version", [1, 2])
def test_axon_tags_count_in_the_files_unit(tmp_path, version):
    content = bytearray(abf(version, 3).ljust(13 * 512, b"\0"))
    content += struct.pack("<i56sh2x", 2000, b"drug on", 1)
    if version == 1:
        struct.pack_into("<ii", content, 44, 13, 1)
    else:
        struct.pack_into("<iiq", content, 76 + 16 * 11, 13, 64, 1)
    struct.pack_into("<f", content, 130 if version == 1 else 512 + 14, 12.5)
    assert marks(read(tmp_path, bytes(content))[0]) == [(0.025, 0, "drug on")]


def test_the_date_of_spike2(tmp_path):
    assert read(tmp_path, smr())[0].rec_datetime is None
    content = smr()[:52] + struct.pack("<6BH", 25, 0, 30, 9, 14, 3, 2024) + smr()[60:]
    assert read(tmp_path, content)[0].rec_datetime == datetime(2024, 3, 14, 9, 30, 0, 250_000)


def test_a_digital_input_of_intan_under_any_name(tmp_path):
    renamed = rhd().replace(
        *(name.encode("utf-16-le") for name in ("DIGITAL-IN-00", "Lever, left 0"))
    )
    assert types(read(tmp_path, renamed)[0]) == {"Soleus": "emg", "Lever, left 0": "stim"}


def test_labchart_blocks_on_the_files_clock(tmp_path):
    header = (
        "ExcelDateTime=\t{}\nTimeFormat=\tStartOfFile\n" + TEXT["labchart"].partition("0.000")[0]
    )
    second = "".join(f"{0.06 + i / 1000:.3f}\t1\t2\n" for i in range(60))
    content = header.format(45365.5) + rows("{t:.3f}\t1\t2") + header.format(45365.75) + second
    start = read(tmp_path, content)[0].segments[1].rec_datetime
    assert start + timedelta(seconds=0.06) == datetime(2024, 3, 14, 18)
