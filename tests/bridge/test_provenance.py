import mne
import numpy as np
import pytest

import mne_biosep
from mne_biosep import methods

# As release 0.1.0 writes it. It must stay readable for ever: add new layouts, never edit this one.
FORMAT_1 = (
    'subject 12\nmne-biosep: {"format":1,"version":"0.1.0","job":"remove_ecg_from_emg",'
    '"method":"highpass","parameters":{"cutoff_hz":30.0,"order":4},"options":{"skip_by_annotation":'
    '["edge","bad_acq_skip"],"reject_by_annotation":true,"ecg_channel":"lead","n_beats_given":null},'
    '"channels":["\\u03bc1"]}'
)


def test_stored_format_1_opens(noise):
    noise.info["description"] = FORMAT_1 + " and a later remark"
    (record,) = mne_biosep.history(noise)
    assert record["parameters"] == {"cutoff_hz": 30.0, "order": 4}
    assert (record["method"], record["channels"]) == ("highpass", ["μ1"])


def test_record_survives_fif_and_epoching(noise, tmp_path):
    noise.info["description"] = "subject 12"
    noise.remove_ecg_from_emg(method=methods.Highpass(cutoff_hz=np.float32(25)))
    noise.cancel_pli_lms(method="cosine", line_freq=60, harmonics=np.array([3, 1]))
    noise.save(tmp_path / "x_raw.fif")
    back = mne.make_fixed_length_epochs(mne.io.read_raw(tmp_path / "x_raw.fif"))
    first, second = mne_biosep.history(back)
    assert back.info["description"].startswith("subject 12\n")
    assert (first["parameters"]["cutoff_hz"], first["version"]) == (25, mne_biosep.__version__)
    assert (second["options"]["line_freq"], second["options"]["harmonics"]) == (60, [1, 3])


def test_damaged_record_does_not_block_new_ones(noise, spy):
    noise.info["description"] = FORMAT_1[:-30]
    noise.remove_ecg_from_emg(method=spy)
    with pytest.warns(RuntimeWarning, match="damaged"):
        assert [record["channels"] for record in mne_biosep.history(noise)] == [["a", "b"]]
