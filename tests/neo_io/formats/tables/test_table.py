from datetime import UTC, datetime

import numpy as np
import pytest
import quantities as pq

from neo_io import ReadError
from tests.neo_io.samples import EMG_MV, channels, emg, emg_mv, marks, read, rows, types


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Time [ms];EMG [mV]", "{i};{mv}"),
        ("time_s,emg_mV", "{t},{mv}"),
        ("Time,EMG\ns,mV", "{t},{mv}"),
        ("EMG (mV),Zeit (s)", "{mv},{t}"),
        (",time (s),EMG (mV)", "{i},{t},{mv}"),
        ("# time (s) EMG (mV)", "{t:.6e} {mv:.6e}"),
        ("Trial 1\nTime(s)\tR.Tibialis(uV)", "{t}\t{uv}"),
        ('Name\tx\nFrequency\t1000\n\n"Time,s"\t"EMG,uV"', "{t}\t{uv}"),
        ("# Sampling rate: 1000 Hz\nEMG (mV)", "{mv}"),
        ("Subject,12\nSample rate (kHz),1\nUnits,mV\nSample,EMG", "{i},{mv}"),
        ("fs = 1000\nunit: mV", "{mv}\t{x}"),
        ("EMG (mV) (1000 Hz),ACC X (g) (100 Hz)", "{mv},{x}"),
        ("timestamp,EMG (mV)", "{ms:.0f},{mv}"),
        ("Date time,EMG (mV)", "2024-03-01 10:00:00.{i:03},{mv}"),
        ("Clock,EMG (mV),Subject", "10:00:00.{i:03},{mv},S01"),
    ],
)
def test_layouts(tmp_path, header, row):
    block, warned = read(tmp_path, f"{header}\n{rows(row)}")
    np.testing.assert_allclose(emg_mv(block), EMG_MV)
    assert (float(emg(block).sampling_rate), warned, marks(block)) == (1000, "", [])


def test_start_from_stamps(tmp_path):
    block, _ = read(tmp_path, "timestamp,EMG (mV)\n" + rows("{ms:.0f},{mv}"))
    assert block.rec_datetime == datetime.fromtimestamp(1.6e9, UTC)
    block, _ = read(tmp_path, "when,EMG (mV)\n" + rows("25.12.2024 10:00:00.{i:03},{mv}"))
    assert block.rec_datetime == datetime(2024, 12, 25, 10)
    block, warned = read(tmp_path, "when,EMG (mV)\n" + rows("01/02/2024 10:00:00.{i:03},{mv}"))
    assert block.rec_datetime is None
    assert "day or the month" in warned


def test_time_without_a_unit_is_never_guessed_silently(tmp_path):
    assert "taken as seconds" in read(tmp_path, "time,EMG (mV)\n" + rows("{t},{mv}"))[1]
    counted = "time,EMG (mV)\n" + rows("{i},{mv}")
    with pytest.raises(ReadError, match="seconds, milliseconds or samples"):
        read(tmp_path, counted)
    assert emg(read(tmp_path, counted, sfreq=2000)[0]).sampling_rate == 2000 * pq.Hz


def test_a_gap_does_not_shift_time(tmp_path):
    lines = rows("{t},{mv},").splitlines()
    lines[40] += "stop"
    lines[50:53] = [line + "rest" for line in lines[50:53]]
    del lines[20:25]
    block, _ = read(tmp_path, "time (s),EMG (mV),Note\n" + "\n".join(lines) + "\n")
    expected = np.where(np.arange(60) // 5 == 4, np.nan, EMG_MV)
    np.testing.assert_array_equal(emg_mv(block), expected)
    assert marks(block) == [(0.02, 0.005, "BAD_ACQ_SKIP"), (0.04, 0, "stop"), (0.05, 0.003, "rest")]


def test_a_first_row_of_0_and_1_is_names_only_where_there_are_none(tmp_path):
    assert emg_mv(read(tmp_path, "time (s),EMG (mV)\n0,1\n0.001,2.5\n")[0]).tolist() == [1, 2.5]
    assert list(types(read(tmp_path, "0,1\n" + rows("{mv},{x}"), sfreq=100)[0])) == ["0", "1"]


def test_a_side_is_not_a_unit(tmp_path):
    block, _ = read(tmp_path, "time (s),Biceps (L),Volume (L)\n" + rows("{t},{mv},{x}"), units="mV")
    assert types(block) == {"Biceps (L)": "emg", "Volume": "misc"}
    assert channels(block)["Volume"].units == pq.L


def test_missing_samples_keep_their_place(tmp_path):
    block, _ = read(tmp_path, 'EMG (mV)\n1.5\n""\nNaN\n2.5\n', sfreq=1000)
    np.testing.assert_array_equal(emg_mv(block), [1.5, np.nan, np.nan, 2.5])
