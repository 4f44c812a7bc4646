import struct

import numpy as np
import pytest

from neo_io import ReadError
from tests.neo_io.samples import EMG_MV, OTHER, channels, marks, read, types
from tests.neo_io.writers import tdf, tdf_signals


def test_gaps_other_signals_and_events(tmp_path):
    emg = tdf_signals({"Signal 1": {0: EMG_MV[:20], 30: EMG_MV[30:]}}, t_start=2)
    other = tdf_signals({"Signal 2": {0: OTHER[:6]}}, by_frame=True, rate=100, t_start=2)
    events = struct.pack("<if256sii2f", 1, 0, b"Heel strike", 1, 2, 2.0, 2.03125)
    block, _ = read(tmp_path, tdf((5, 1, bytes(9)), (16, 1, events), (14, 2, other), (11, 1, emg)))
    assert types(block) == {"Signal 1": "emg", "Signal 2": "misc"}
    expected = np.r_[EMG_MV[:20], np.full(10, np.nan), EMG_MV[30:]].astype("f4")
    np.testing.assert_array_equal(channels(block)["Signal 1"].magnitude.ravel(), expected)
    assert marks(block) == [
        (2, 0, "Heel strike"), (2.02, 0.01, "BAD_ACQ_SKIP"), (2.03125, 0, "Heel strike"),
    ]  # fmt: skip


def test_a_file_of_markers_alone(tmp_path):
    with pytest.raises(ReadError, match="no EMG block"):
        read(tmp_path, tdf((5, 1, bytes(9))))
