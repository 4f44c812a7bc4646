"""Other versions and export settings of each system, all holding the same EMG at 1000 Hz."""

import json
from datetime import datetime

import numpy as np
import pytest
import quantities as pq

from neo_io import ReadError
from tests.neo_io.samples import (
    EMG_MV,
    OTHER,
    PLUX_DEVICE,
    TEXT,
    channels,
    emg,
    emg_mv,
    marks,
    poly5,
    read,
    rows,
    types,
)

DISCOVER = "Application:, Trigno Discover (2.1.0.7)\n"
LABEL = "Label: S 1: EMG 1 Sampling frequency: 1.0e+003 Number of points: 60 Unit: Volts\n"
LABCHART = "Interval=\t0.001 s\nChannelTitle=\tEMG\nRange=\t2.000 mV\n"
BIOMETRICS = "Channel 1: 'RF', 60 values, engineering units: mV, to 1000 samples per second\n"
ACQKNOWLEDGE = "a.acq\n1 msec/sample\n2 channels\nEMG (5 - 250 Hz)\nmV\nClench Force\nkg\n"
OPENBCI = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n"
WITH_COMMAS = rows("{mv:.4f}").replace(".", ",")

SETTINGS = {
    "poly5, version 2.04": poly5().replace(b"FILEversion 2.03", b"FILE version 2.04"),
    "discover, sensors named by numbers": (
        DISCOVER + "1, 2\nsensor mode: 40, sensor mode: 40\nEMG 1 (mV), ACC X (G)\n"
        "1000 Hz, 1000 Hz\n" + rows("{mv}, {x}")
    ),
    "discover, one signal with decimal commas": (
        "Application:; Trigno Discover (1.7.0)\nEMG 1 (mV)\n1000,0 Hz\n" + WITH_COMMAS
    ),
    "discover, only names and rates": "EMG 1 (mV), ACC X (G)\n1000 Hz, 1 kHz\n" + rows("{mv}, {x}"),
    "emgworks without times": LABEL + '"S 1: EMG 1"\n' + rows("{v:e}"),
    "emgworks without names": LABEL + "System gain: 909\n" + rows("{t},{v:e}"),
    "emgworks, long preamble": (
        "Setting: on\n" * 300 + "X [s],S 1: EMG 1 [V]\n" + rows("{t},{v:e}")
    ),
    "noraxon, one signal with decimal commas": (
        '"type";"name";"frequency";"units"\n"signal";"TA";"1000";"mV"\n\n"value"\n' + WITH_COMMAS
    ),
    "noraxon, tabs": TEXT["noraxon"].replace(",", "\t"),
    "noraxon without its type": TEXT["noraxon"].replace('"type",', "").replace('"record",', ""),
    "vicon with objects": (
        TEXT["vicon"] + "\nObjects\n100\n,,a:a\nFrame,Sub Frame,RX\n,,rad\n1,0,2\n2,0,3\n"
    ),
    "vicon, empty sections": (
        "Joints\n100\n\nFrame,Sub Frame\n\n"
        + TEXT["vicon"]
        + "\nTrajectories\n100\n,,\nFrame,Sub Frame\n,,\n1,0\n2,0\n"
    ),
    "vicon, accelerometer of an EMG device": (
        "Devices\n1000\n,,Delsys EMG - Sensor 1,Delsys EMG - Accelerometer 1\n"
        "Frame,Sub Frame,1,X\n,,V,V\n" + rows("{f},{sub},{v:e},{x}")
    ),
    "labchart, one column with decimal commas": LABCHART.replace(".", ",") + WITH_COMMAS,
    "labchart, dates": LABCHART + rows("{t}\t3/15/2024\t{mv}"),
    "shimmer, formatted times": (
        '"sep=\t"\nS_Timestamp_FormattedUnix_CAL\tS_EMG_CH1_24BIT_CAL\t\n'
        "yyyy/mm/dd hh:mm:ss.000\tmV\t\n" + rows("2024/03/15 12:00:00.{i:03}\t{mv}\t")
    ),
    "biometrics, one channel with decimal commas": BIOMETRICS + WITH_COMMAS,
    "acqknowledge without times": ACQKNOWLEDGE + "CH1\tCH2\t\n60\t6E+1\t\n" + rows("{mv}\t{x}\t"),
    "acqknowledge, a blank unit": (
        ACQKNOWLEDGE.replace("kg", "")
        + "min,CH1,CH2,\n,60 samples,60 samples,\n"
        + rows("0,{mv},{x},")
    ),
    "table, sensors of a muscle": (
        "Time(s):\tR.Tibialis(uV):\tR.Tibialis:X(g):\tTibialis (N)\n" + rows("{t}\t{uv}\t{x}\t{x}")
    ),
    "table, rates at the ends of names": "EMG_mV_1000Hz,ACC (g) 100 Hz\n" + rows("{mv},{x}"),
    "table, rate beside the unit": "EMG [mV 1 kHz]\n" + rows("{mv}"),
    "table, interval": "Sampling interval: 1 ms\nEMG (mV)\n" + rows("{mv}"),
}


@pytest.mark.parametrize("name", SETTINGS)
def test_same_emg(tmp_path, name):
    block, warned = read(tmp_path, SETTINGS[name])
    np.testing.assert_allclose(emg_mv(block), EMG_MV, atol=1e-6)
    assert (float(emg(block).sampling_rate), warned) == (1000, "")
    assert list(types(block).values()).count("emg") == 1


def test_discover_events_beside_the_samples(tmp_path):
    header = DISCOVER + (
        "Arm (1)\nsensor mode: 40\nEMG 1 Time Series (s), EMG 1 (mV)\n, 1000 Hz\n"
        ", 0.001 s, , Type, Name, Label, Time (s), , Pair\n"
    )
    lines = rows("{t}, {mv}, ").splitlines()
    for i in range(25):
        lines[i] += f", General, E{i}, E{i}, {i / 500}, , "
    block, warned = read(tmp_path, header + "\n".join(lines) + "\n")
    np.testing.assert_allclose(emg_mv(block), EMG_MV)
    assert (marks(block), warned) == ([(i / 500, 0, f"E{i}") for i in range(25)], "")
    with pytest.raises(ReadError, match=r"line 7, column 1 .*'x0\.0' is not a plain number"):
        read(tmp_path, header + "x" + "\n".join(lines) + "\n")


def test_labchart_with_little_or_no_header(tmp_path):
    commented = rows("{t}\t{mv}").replace("\n0.05\t", "\t#* go\n0.05\t")
    block, _ = read(tmp_path, "Range=\t2 mV\n" + commented)
    assert (emg(block).units, marks(block)) == (pq.mV, [(0.049, 0, "go")])
    with pytest.raises(ReadError, match="pass format='labchart'"):
        read(tmp_path, commented)
    assert marks(read(tmp_path, commented, format="labchart")[0]) == [(0.049, 0, "go")]
    unmarked = LABCHART + commented.replace("#* ", "")
    assert marks(read(tmp_path, unmarked)[0]) == [(0.049, 0, "go")]
    untimed = LABCHART + "1.5\n2.5\t#* go\n" + rows("{mv}")
    assert marks(read(tmp_path, untimed)[0]) == [(0.001, 0, "go")]


@pytest.mark.parametrize(
    "header", ["time (s)\tEMG (mV)\tForce (N)\n", "Interval=\t1 ms\nChannelTitle=\tEMG\tForce\n"]
)
def test_a_value_in_every_fifth_row_is_a_slower_signal(tmp_path, header):
    table = [f"{i / 1000}\t{EMG_MV[i]}\t{OTHER[i] if i % 5 == 1 else 'NaN'}\n" for i in range(60)]
    force = channels(read(tmp_path, header + "".join(table))[0])["Force"]
    np.testing.assert_array_equal(force.magnitude.ravel(), OTHER[1::5])
    assert (float(force.sampling_rate), float(force.t_start)) == (200, 0.001)


@pytest.mark.parametrize("resolution", [10, [4, 1, 10], [4, 1, 1, 1, 1, 10, 10, 10, 10, 6, 6]])
def test_bitalino_resolutions(tmp_path, resolution):
    device = PLUX_DEVICE | {"device": "bitalino", "resolution": resolution, "sampling rate": "100"}
    block, _ = read(tmp_path, f"# {json.dumps({'20:16': device})}\n0\t0\t768\n1\t0\t768\n")
    assert (emg_mv(block)[0], emg(block).sampling_rate) == (
        pytest.approx(0.25 * 3300 / 1009),
        100 * pq.Hz,
    )


@pytest.mark.parametrize(
    ("more", "doubt"),
    [("", False), (", 0.1, 0.2, 0.3, 12:00:00.000", False), (", 1, 0, 1, 0, 0", True)],
)
def test_openbci_without_its_number_of_channels(tmp_path, more, doubt):
    block, warned = read(tmp_path, OPENBCI + rows("{i}" + ", {uv:.2f}" * 8 + more))
    assert list(types(block).values()).count("eeg") == 8
    assert ("first 8 were taken as EXG" in warned) == doubt


def test_openbci_without_its_first_line(tmp_path):
    content = TEXT["openbci"].replace("OpenBCI Raw EEG Data", "First Column = SampleIndex")
    assert read(tmp_path, content)[0].annotations["format"] == "openbci"


def test_labchart_range_is_not_the_unit_of_converted_values(tmp_path):
    block, warned = read(tmp_path, LABCHART + "TopValue=\t148.5\n" + rows("{t}\t{mv}"))
    assert (channels(block)["EMG"].units, "no known unit" in warned) == (pq.dimensionless, True)


def test_openbci_oldest_versions(tmp_path):
    lines = rows("{i}" + ", {uv:.2f}" * 8).splitlines()
    lines[3::10] = [line + ", 16, 32, 8000" for line in lines[3::10]]
    header = OPENBCI + "%Other Columns = EEG data, then unscaled Aux data\n"
    block, _ = read(tmp_path, header + "\n".join(lines) + "\n")
    np.testing.assert_allclose(emg_mv(block), EMG_MV)
    assert channels(block)["Aux Channel 2"][3] == 8000 * pq.dimensionless
    with pytest.raises(ReadError, match="commas both between and within"):
        read(tmp_path, OPENBCI + rows("{i}" + ", {uv:.2f}" * 8).replace(".", ","))


def test_biometrics_cut_off_with_a_slow_channel_first(tmp_path):
    slow = "Channel 5: 'FX', 4 values, engineering units: deg, extrapolated from 50 to 1000 "
    header = slow + "samples per second.\nChannel 6: 'RF', 80 values, engineering units: mV.\n"
    assert "gives 80 samples" in read(tmp_path, header + rows("{x}\t{mv}"))[1]


def test_acqknowledge_start_and_slow_channel(tmp_path):
    table = "".join(f"{i + 500}\t{EMG_MV[i]}\t{i if i < 15 else ''}\t\n" for i in range(60))
    head = "Recording on: 2025-02-21 11:05:38\n" + ACQKNOWLEDGE + "milliSec\tCH1\tCH2\n\t60\t15\n"
    block, _ = read(tmp_path, head + table)
    clocks = [(float(s.sampling_rate), float(s.t_start)) for s in channels(block).values()]
    assert clocks == [(1000, 0.5), (250, 0.5)]
    assert block.rec_datetime == datetime(2025, 2, 21, 11, 5, 38)


@pytest.mark.parametrize("names", ["EMG notch (50 Hz)", "EMG (20-450 Hz)", "EMG_50Hz", "A,B_200Hz"])
def test_other_frequencies_in_names_are_no_rates(tmp_path, names):
    with pytest.raises(ReadError, match="sfreq="):
        read(tmp_path, f"{names}\n" + rows("{mv}" + ",{x}" * names.count(",")))


def test_a_start_in_seconds_is_no_date(tmp_path):
    block, _ = read(tmp_path, "Start time:\t0.000\nTime (s)\tEMG (mV)\n" + rows("{t}\t{mv}"))
    assert block.rec_datetime is None


def test_the_rate_given_for_times_in_ticks_is_used(tmp_path):
    table = "".join(f"{32 * (i + 2 * (i >= 40))},{EMG_MV[i]}\n" for i in range(60))
    block, _ = read(tmp_path, "S_Timestamp_UNCAL,S_EMG_CH1_CAL\nTicks,mV\n" + table, sfreq=1000)
    assert (float(emg(block).sampling_rate), len(emg(block))) == (1000, 62)
    assert marks(block) == [(0.04, 0.002, "BAD_ACQ_SKIP")]
