import mne
import numpy as np
import pytest

import neo_io


@pytest.mark.parametrize("ending", ["fif", "edf"])
def test_latin_letters_are_spelled_in_ascii(tmp_path, ending):
    info = mne.create_info(["Cœur", "Gesäß", "Øvre ryg", "Łydka µ"], 100.0, "emg")
    path = tmp_path / f"a.{ending}"
    with pytest.warns(RuntimeWarning, match="ASCII"):
        neo_io.write_raw(mne.io.RawArray(np.eye(4, 100), info), path)
    assert neo_io.read_raw(path).ch_names == ["Coeur", "Gesass", "Ovre ryg", "Lydka u"]
