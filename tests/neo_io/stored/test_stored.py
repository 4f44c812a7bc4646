"""Files that earlier releases wrote. They must open for ever: add new ones, never rewrite these."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import mne_biosep
import neo_io


@pytest.mark.parametrize("ending", ["nix", "mat", "csv"])
def test_version_1_opens_whole(ending):
    raw = neo_io.read_raw(Path(__file__).with_name(f"version_1.{ending}"))
    rtol = 1e-11 if ending == "csv" else 0  # pandas before 3.1 drops the last digits
    np.testing.assert_allclose(raw.get_data(), np.arange(30).reshape(3, 10) / 7e3, rtol=rtol)
    assert raw.ch_names == ["Bíceps", "II", "Force"]
    assert raw.get_channel_types() == ["emg", "ecg", "misc"]
    assert (raw.info["sfreq"], raw.first_samp) == (1925.926, 100)
    assert (raw.info["bads"], raw.info["line_freq"]) == (["II"], 50)
    assert raw.info["meas_date"] == datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC)
    (note,) = raw.annotations
    assert (note["description"], note["ch_names"]) == ("BAD_move", ("Bíceps",))
    assert (note["onset"], note["duration"]) == pytest.approx((0.053, 0.002))
    assert raw.info["description"].startswith("subject 12")
    assert [record["method"] for record in mne_biosep.history(raw)] == ["highpass"]
