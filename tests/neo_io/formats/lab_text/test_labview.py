from datetime import UTC, datetime

import numpy as np
import pytest

from neo_io import ReadError
from tests.neo_io.samples import EMG_MV, OTHER, channels, emg, emg_mv, marks, read

START = datetime(2016, 8, 23, 10, 45, 47)


def opening(x_columns):
    return (
        f"LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\t{x_columns}\nDate\t2016/08/23\n"
        "Time\t10:45:40\n***End_of_Header***\t\n"
    )


def segment(values, x0=0.0, second=47.0, sfreq=1000, delta_x=None, timed=True, comments=()):
    delta_x = f"{1 / sfreq:.6f}" if delta_x is None else delta_x
    header = (
        f"\t\nChannels\t1\t\nSamples\t{len(values)}\t\nDate\t2016/08/23\t\n"
        f"Time\t10:45:{second:022.19f}\t\nY_Unit_Label\tmV\t\nX_Dimension\tTime\t\nX0\t{x0:.16E}\t\n"
        f"Delta_X\t{delta_x}\t\n***End_of_Header***\t\t\nX_Value\tEMG\tComment\n"
    )
    times = (f"{x0 + i / sfreq:.6f}" * timed for i in range(len(values)))
    notes = [f"\t{text}" for text in comments] + [""] * len(values)
    return header + "".join(
        f"{t}\t{x:.6f}{c}\n" for t, x, c in zip(times, values, notes, strict=False)
    )


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("x0", [0.03, 0])
@pytest.mark.parametrize("decimal", ".,")
def test_segments_that_follow_on_are_joined(tmp_path, timed, x0, decimal):
    content = opening("One" if timed else "No") + segment(EMG_MV[:30], timed=timed)
    content += segment(EMG_MV[30:], x0, 47.03, timed=timed, comments=[r"left\2C up"])
    block, warned = read(tmp_path, content.replace(".", decimal))
    np.testing.assert_array_equal(emg_mv(block), EMG_MV)
    assert (len(block.segments), block.rec_datetime, warned) == (1, START, "")
    assert (float(emg(block).sampling_rate), marks(block)) == (1000, [(0.03, 0, "left, up")])


@pytest.mark.parametrize(("x0", "start"), [(5, 47), (0, 52)])
def test_a_pause_starts_a_segment(tmp_path, x0, start):
    block, _ = read(tmp_path, opening("One") + segment(EMG_MV) + segment(OTHER, x0, 52))
    assert block.segments[1].rec_datetime == START.replace(second=start)
    assert float(channels(block, 1)["EMG"].t_start) == x0


@pytest.mark.parametrize(
    ("sfreq", "timed"), [(2048, False), (3000, False), (4096, False), (2048, True), (2050, True)]
)
def test_delta_x_is_rounded(tmp_path, sfreq, timed):
    content = opening("One" if timed else "No") + segment(EMG_MV, sfreq=sfreq, timed=timed)
    assert float(emg(read(tmp_path, content)[0]).sampling_rate) == sfreq


def test_a_delta_x_of_one_is_no_rate(tmp_path):
    block, _ = read(tmp_path, opening("One") + segment(EMG_MV, delta_x="1.000000"))
    assert float(emg(block).sampling_rate) == 1000
    counted = opening("One") + segment(EMG_MV, sfreq=1)
    with pytest.raises(ReadError, match="sfreq="):
        read(tmp_path, counted)
    assert float(emg(read(tmp_path, counted, sfreq=500)[0]).sampling_rate) == 500


def test_absolute_times_count_from_1904(tmp_path):
    block, _ = read(tmp_path, opening("One") + segment(EMG_MV, x0=2_082_844_800 + 1.6e9))
    assert (block.rec_datetime, float(emg(block).t_start)) == (
        datetime.fromtimestamp(1.6e9, UTC),
        0,
    )


@pytest.mark.parametrize("layout", ["Multi", "One"])
def test_channels_at_their_own_rates(tmp_path, layout):
    gap = "\t" * (layout == "Multi")
    content = opening(layout) + (
        "***Start_Special***\nSamples\tof something else\n***End_Special***\nChannels\t2\n"
        f"Samples\t30\t{gap}3\nY_Unit_Label\tmV\t{gap}N\nDelta_X\t0.001000\t{gap}0.010000\n"
        f"***End_of_Header***\nX_Value\tEMG\t{gap and 'X_Value'}{gap}Load\tComment\n"
    )
    for i, x in enumerate(EMG_MV):  # two writes under one header
        n = i // 30 * 3 + i % 30
        slow = f"{gap and n / 100}{gap}{OTHER[n]}" if i % 30 < 3 else gap
        content += f"{i / 1000:.6f}\t{x}\t{slow}\n"
    block, _ = read(tmp_path, content)
    np.testing.assert_array_equal(emg_mv(block), EMG_MV)
    load = channels(block)["Load"]
    assert (float(load.sampling_rate), load.magnitude.ravel().tolist()) == (100, OTHER[:6].tolist())


def test_a_spectrum_is_refused(tmp_path):
    content = opening("One") + segment(EMG_MV).replace("Dimension\tTime", "Dimension\tFrequency")
    with pytest.raises(ReadError, match="run over Frequency"):
        read(tmp_path, content)
