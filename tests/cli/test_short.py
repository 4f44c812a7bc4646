import mne
import numpy as np
import pandas as pd
import pytest

import mne_biosep
from mne_biosep.simulation import simulate_emg


def with_hum(duration_s):
    emg = simulate_emg(2, 1000, pattern="steady")[:, : round(1000 * duration_s)]
    hum = 6 * emg.std() * np.sin(2 * np.pi * 50 * np.arange(emg.size) / 1000)
    return emg, mne.io.RawArray(emg + hum, mne.create_info(["TA"], 1000, "emg"), verbose=False)


def test_half_a_second_loses_its_hum_and_is_never_good(save, run):
    emg, raw = with_hum(0.5)
    code, _, errors = run("clean", save(raw=raw), "-o", "out")
    assert code == 0
    assert any("heartbeats and muscle noise are still in it" in line for line in errors)
    assert pd.read_csv("out/summary.csv")["grade"].tolist() == ["check"]
    cleaned = mne.io.read_raw("out/a_clean_raw.fif")
    assert np.std(cleaned.get_data() - emg) < 0.5 * emg.std()
    assert [record["job"] for record in mne_biosep.history(cleaned)] == ["cancel_pli_lms"]
    with pytest.raises(ValueError, match="too short"):
        mne_biosep.clean(raw)


@pytest.mark.parametrize(("duration_s", "flags"), [(0.2, ()), (0.5, ("--steps", "ecg"))])
def test_what_cannot_be_done_at_all_is_refused(save, run, duration_s, flags):
    code, _, errors = run("clean", save(raw=with_hum(duration_s)[1]), "-o", "out", *flags)
    assert (code, "too short" in errors[0]) == (1, True)
