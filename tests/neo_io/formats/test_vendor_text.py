"""The versions and export settings of each vendor's text format."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
import quantities as pq

from neo_io import ReadError
from tests.neo_io.samples import (
    EMG_MV,
    PLUX_DEVICE,
    TEXT,
    channels,
    emg,
    emg_mv,
    marks,
    read,
    rows,
    types,
)


def without(text, *starts):
    return "".join(line for line in text.splitlines(True) if not line.startswith(starts))


@pytest.mark.parametrize(
    ("name", "starts"),
    [
        ("delsys_discover", ("Application", "Date", "Collection")),
        ("delsys_discover", ("Sensor 1", "sensor mode")),
        ("delsys_emgworks", ("Label",)),
        ("labchart", ("UnitName",)),
        ("labchart", ("Interval",)),
        ("labchart", ("ChannelTitle",)),
        ("openbci", ("%Number",)),
        ("opensignals", ("# OpenSignals", "# End")),
        ("vicon", ("Devices", ",,Myon")),
        ("biometrics", ("File Name",)),
    ],
)
def test_optional_header_lines(tmp_path, name, starts):
    block, _ = read(tmp_path, without(TEXT[name], *starts))
    assert (block.annotations["format"], float(emg(block).sampling_rate)) == (name, 1000)
    np.testing.assert_allclose(emg_mv(block), EMG_MV, atol=1e-4)


def test_discover_with_rates_in_the_names(tmp_path):
    header = (
        "Application:, Trigno Discover (1.4.2)\nDate/Time:, 4/12/2022 5:23:09 PM\n"
        "Arm (1), , EKG (2)\nsensor mode: 55\nEMG 1 (1259Hz), ACC X (148Hz), EMG 1 (1259Hz)\n"
    )
    block, warned = read(tmp_path, header + "1, 2, 3\n4, , 6\n7, , 9\n")
    assert list(types(block).values()) == ["emg", "misc", "ecg"]
    arm, acceleration, _ = channels(block).values()
    assert (arm.units, float(arm.sampling_rate)) == (pq.mV, pytest.approx(17 / 0.0135))
    assert (len(arm), len(acceleration)) == (3, 1)
    assert "mV was assumed" in warned
    assert block.rec_datetime == datetime(2022, 4, 12, 17, 23, 9)


def test_discover_irregular_devices(tmp_path):
    header = (
        "Application:, Trigno Discover (1.6.4)\nArm (1), , Strap (2)\nsensor mode: 45\n"
        "EMG 1 Time Series (s), EMG 1 (mV), Rate Time Series (s), Rate (BPM)\n, 1000 Hz, , -1 Hz\n"
    )
    block, _ = read(tmp_path, header + "0, 1, 0.3, 76\n0.001, 2, 1.1, 78\n0.002, 3, , \n")
    [rate] = block.segments[0].irregularlysampledsignals
    assert (rate.times.tolist(), rate.magnitude.tolist()) == ([0.3, 1.1], [[76], [78]])


@pytest.mark.parametrize("padding", [",", "0,0"])
def test_emgworks_slow_columns(tmp_path, padding):
    table = f"0,1,0,5\n0.0005,2,0.001,6\n0.001,3,{padding}\n0.0015,4,{padding}\n"
    block, _ = read(tmp_path, "X [s],EMG 1 [V],X [s],ACC X 1 [g]\n" + table)
    found = [(len(s), float(s.sampling_rate), s.units) for s in channels(block).values()]
    assert found == [(4, 2000, pq.V), (2, 1000, pq.g_0)]


def test_noraxon_one_signal(tmp_path):
    header = (
        '"type","name","time_units","begin_time","frequency","count","units"\n'
        '"signal","Ch 1","s","0.5","1000.4","60","uV"\n\n'
    )
    block, _ = read(tmp_path, header + '"time","value"\n' + rows("{t},{uv}"))
    assert (types(block), float(emg(block).sampling_rate)) == ({"Ch 1": "emg"}, 1000.4)
    np.testing.assert_allclose(emg_mv(block), EMG_MV)
    block, _ = read(tmp_path, header + '"value"\n' + rows("{uv}"))
    assert emg(block).t_start == 0.5 * pq.s
    with pytest.raises(ReadError, match="gives 2000 Hz, but the times advance at 1000 Hz"):
        read(tmp_path, TEXT["noraxon"].replace('"1000"', '"2000"'))


def test_vicon_sections(tmp_path):
    events = "Events\n100\nSubject,Context,Name,Time (s),Description\nS,Left,Foot Strike,0.02,x\n\n"
    points = (
        "\nTrajectories\n100\n,,S:RTIB,\nFrame,Sub Frame,X,Y\n,,mm,mm\n2,0,1,2\n3,0,,\n4,0,5,6\n"
    )
    block, _ = read(tmp_path, events + without(TEXT["vicon"], "1,") + points)
    assert list(types(block).values()) == ["emg", "misc", "misc", "misc"]
    x = channels(block)["S:RTIB: X"]
    np.testing.assert_array_equal(x.magnitude.ravel(), [1, np.nan, 5])
    assert (float(x.sampling_rate), float(x.t_start), float(emg(block).t_start)) == (
        100,
        0.01,
        0.01,
    )
    assert marks(block) == [(0.02, 0, "Left Foot Strike")]


def test_labchart_blocks_and_comments(tmp_path):
    header = (
        "Interval=\t1 ms\nExcelDateTime=\t45000.5\t15/03/23\nChannelTitle=\tEMG\nRange=\t5 mV\n"
    )
    first, second = "0.5\t1\n0.501\t2\t#* go \n0.502\t3\n", "0\t4\t#1 a\t#* b\n0.001\t5\n"
    block, _ = read(tmp_path, header + first + header + second)
    assert [len(channels(block, i)["EMG"]) for i in (0, 1)] == [3, 2]
    assert (marks(block, 0), marks(block, 1)) == ([(0.501, 0, "go")], [(0, 0, "a"), (0, 0, "b")])
    assert block.rec_datetime == datetime(2023, 3, 15, 12)
    block, _ = read(tmp_path, header + rows("{mv}"))
    np.testing.assert_allclose(emg_mv(block), EMG_MV)


def test_openbci_names_markers_and_dropped_packets(tmp_path):
    settings = "%OpenBCI Raw EXG Data\n%Number of channels = 1\n%Sample Rate = 250 Hz\n"
    names = "Sample Index, EXG Channel 0, Timestamp, Marker Channel, Timestamp (Formatted)\n"
    counts = [250, 251, 252, 253, 254, 1, 2, 3]
    table = "".join(f"{i}, 1.5, 1600000000.0, {7 * (i == 2)}, 12:00:00.0\n" for i in counts)
    block, _ = read(tmp_path, settings + names + table)
    assert marks(block) == [(0.02, 0.008, "BAD_ACQ_SKIP"), (0.032, 0, "Marker 7")]
    assert block.rec_datetime == datetime.fromtimestamp(1.6e9, UTC)
    placeholder = TEXT["openbci"].replace("Hz\n", "Hz\n" + ",".join(["0.0"] * 7) + "\n")
    np.testing.assert_allclose(emg_mv(read(tmp_path, placeholder)[0]), EMG_MV)


def test_opensignals_bitalino(tmp_path):
    device = PLUX_DEVICE | {
        "device": "bitalino_rev",
        "sensor": ["EMGBITREV"],
        "column": ["nSeq", "I1", "A1"],
        "label": ["A1"],
        "resolution": [4, 1, 10],
    }
    table = "".join(f"{i % 16}\t0\t768\n" for i in range(40) if i != 17)
    block, warned = read(tmp_path, f"# {json.dumps({'20:16': device})}\n{table}")
    assert emg_mv(block)[0] == pytest.approx(0.25 * 3300 / 1009)
    assert marks(block) == [(0.017, 0.001, "BAD_ACQ_SKIP")]
    assert block.rec_datetime == datetime(2020, 1, 23, 9, 5, 3, 250_000)
    assert "formula" in warned


def test_shimmer_capture(tmp_path):
    header = "S\tS\tS\nTimestamp\tTimestamp\tEMG CH1\nRAW\tCAL\tCAL\nNo unit\tmSecs\tmVolts*\n"
    block, _ = read(tmp_path, header + rows("{counts}\t{i}.5\t{mv}"))
    assert (types(block), float(emg(block).sampling_rate)) == ({"EMG CH1": "emg"}, 1000)


def test_rates_that_must_be_given(tmp_path):
    rounded = "S_Timestamp_Unix_CAL,S_EMG_CH1_CAL\nms,mV\n" + rows("1.53E+12,{mv}")
    for content in (rounded, TEXT["biometrics"].replace("to 1000 samples per second", "")):
        with pytest.raises(ReadError, match="sfreq="):
            read(tmp_path, content)
        assert emg(read(tmp_path, content, sfreq=512)[0]).sampling_rate == 512 * pq.Hz
