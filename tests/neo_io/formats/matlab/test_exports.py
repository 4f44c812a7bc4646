"""The vendors' MATLAB exports, in both containers."""

from datetime import UTC, datetime

import numpy as np
import pytest
import quantities as pq

from neo_io import ReadError
from tests.neo_io.samples import EMG_MV, OTHER, TIMES, channels, emg, emg_mv, marks, read, types
from tests.neo_io.writers import BOTH, mat5, mat73

pytestmark = pytest.mark.usefixtures("no_trial")

COUNTS = np.rint(1e4 * (EMG_MV - 0.5)).astype("i2")
SIGNAL = {"name": "Ultium-1", "frequency": 1000.0, "begin_time": 2.0, "units": "uV"}
MOVEMENT = {
    "type": "Activity", "name": "Squat", "time_begin": 2.0, "time_end": 2.06,
    "markers": [{"name": "down", "time": 2.01}, {"name": "up", "time": 2.03}],
    "sources": {"signals": {
        "signal_1": SIGNAL | {"data": 1e3 * EMG_MV[:, None]},
        "signal_2": SIGNAL | {"name": "COP", "units": "mm", "data": [{"data": OTHER}] * 2},
    }},
}  # fmt: skip
LABCHART = {
    "data": np.r_[EMG_MV, OTHER[:6], EMG_MV[:30]],
    "datastart": np.array([[1, 67], [61, -1]]), "dataend": np.array([[60, 96], [66, -1]]),
    "samplerate": np.array([[1000, 1000], [100, 0]]), "tickrate": np.array([[1000], [1000]]),
    "titles": np.array(["EMG  ", "Force"]), "unittext": np.array(["N ", "mV"]),
    "unittextmap": np.array([[2, 2], [1, -1]]), "blocktimes": np.array([739325.5, 739325.75]),
    "com": np.array([[-1, 1, 20, 1, 2], [1, 2, 5, 1, 1]]), "comtext": np.array(["stop", "go  "]),
}  # fmt: skip
SPIKE2 = {"title": "EMG", "comment": "c", "interval": 0.001, "scale": 1e-4, "offset": 0.5,
          "units": "mV", "start": 2.0}  # fmt: skip

# The variables, the start of the EMG, and the events.
EXPORTS = {
    "biopac": ({"data": BOTH, "labels": np.array(["EMG  ", "Force"]), "isi": 1.0, "isi_units": "ms",
                "units": np.array(["mV", "N "]), "start_sample": 2000}, 2, []),
    "delsys": ({"Channels": np.array(["TA: EMG 1  ", "TA: ACC.X 1"]), "Fs": np.array([1000, 100]),
                "Data": np.array([EMG_MV / 1e3, np.r_[OTHER[:6], np.zeros(54)]]),
                "Time": np.array([TIMES, 10 * TIMES])}, 0, []),
    "otb": ({"Data": [BOTH], "Time": [TIMES + 2], "SamplingFrequency": 1000,
             "Description": ["GR08 (1)[mV]", "Decomposition of Biceps (1)[a.u]"]}, 2, []),
    "noraxon record": ({"record": {"info": {"measurement_date": "2025-06-05T11:30:11Z"},
                                   "movements": MOVEMENT}},
                       2, [(2, 0.06, "Squat"), (2.01, 0, "down"), (2.03, 0, "up")]),
    "noraxon cells": ({"samplingRate": 1000, "noChans": 1, "channelNames": ["Time", "A, uV"],
                       "Data": [TIMES + 2, 1e3 * EMG_MV], "Activities": 2.0,
                       "activityNames": ["Begin"]}, 2, [(2, 0, "Begin")]),
    "spike2 counts": ({"a_Ch1": SPIKE2 | {"values": COUNTS},
                       "a_Ch31": {"title": "Keyboard", "resolution": 1e-6, "times": 2.01,
                                  "codes": np.array([97, 0, 0, 0])},
                       "a_Ch5": {"title": "Stim", "resolution": 1e-6, "times": 2.02}},
                      2, [(2.01, 0, "Keyboard a"), (2.02, 0, "Stim")]),
    "spike2 values": ({"EMG": SPIKE2 | {"values": EMG_MV, "times": TIMES + 2}}, 2, []),
    "signal": ({"w": {"values": np.stack([BOTH, BOTH[::-1]], 2), "interval": 0.001, "start": -0.01,
                      "chaninfo": [{"title": "FDI", "units": "mV"}, {"title": "F", "units": "N"}],
                      "frameinfo": [{"state": 1, "label": "Test"}, {"state": 0, "label": "B"}]}},
               -0.01, [(0, 0, "Test")]),
    "labchart": (LABCHART, 0, [(0.02, 0, "go")]),
    "labchart counts": (LABCHART | {"data": np.r_[COUNTS, COUNTS],
                                    "scaleunits": np.full((2, 2), 1e-4),
                                    "scaleoffset": np.full((2, 2), 5000)}, 0, [(0.02, 0, "go")]),
    "labchart blocks": ({"data_block1": BOTH.T, "ticktimes_block1": TIMES + 2,
                         "titles_block1": np.array(["EMG", "F  "]), "comtick_block1": 11,
                         "units_block1": np.array(["mV", "N "]), "comtext_block1": "go"},
                        2, [(2.01, 0, "go")]),
}  # fmt: skip


@pytest.mark.parametrize("write", [mat5, mat73, lambda variables: mat5({"loaded": variables})])
@pytest.mark.parametrize("name", EXPORTS)
def test_exports(tmp_path, write, name):
    variables, t_start, events = EXPORTS[name]
    block, _ = read(tmp_path, write(variables))
    np.testing.assert_allclose(emg_mv(block), EMG_MV, atol=1e-12)
    assert (emg(block).sampling_rate, float(emg(block).t_start)) == (1000 * pq.Hz, t_start)
    assert list(types(block).values()).count("emg") == 1
    assert marks(block) == events


def test_labchart_blocks_rates_and_dates(tmp_path):
    block, _ = read(tmp_path, mat5(LABCHART))
    assert [list(channels(block, i)) for i in (0, 1)] == [["EMG", "Force"], ["EMG"]]
    force = channels(block)["Force"]
    assert (force.units, force.sampling_rate, len(force)) == (pq.N, 100 * pq.Hz, 6)
    assert block.segments[1].rec_datetime == datetime(2024, 3, 14, 18)
    assert marks(block, 1) == [(0.005, 0, "stop")]


def test_delsys_padding_is_no_signal(tmp_path):
    block, warned = read(tmp_path, mat5(EXPORTS["delsys"][0]))
    assert [len(signal) for signal in channels(block).values()] == [60, 6]
    assert "V was assumed" in warned


def test_two_records_need_a_choice(tmp_path):
    record = EXPORTS["noraxon record"][0]["record"]
    content = mat5({"one": record, "two": record})
    with pytest.raises(ReadError, match=r"any of 'one', 'two'.*variable="):
        read(tmp_path, content)
    block, _ = read(tmp_path, content, variable="two")
    assert list(channels(block)) == ["Ultium-1", "COP 1", "COP 2"]
    assert block.rec_datetime == datetime(2025, 6, 5, 11, 30, 11, tzinfo=UTC)


def test_what_lies_beside_an_export_is_mentioned(tmp_path):
    content = mat5({**EXPORTS["spike2 counts"][0], "mine": OTHER})
    assert "'mine' (1 x 60) beside the export was left out" in read(tmp_path, content)[1]
    assert list(channels(read(tmp_path, content, variable="mine", sfreq=5)[0])) == ["mine"]
    block, _ = read(tmp_path, content, variable="a_Ch1.values")
    np.testing.assert_allclose(emg_mv(block), EMG_MV)
