import tracemalloc
from pathlib import Path

import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mne_biosep
import neo_io
from mne_biosep.bridge import blocks
from mne_biosep.cli.duration import long

pytestmark = pytest.mark.usefixtures("no_drawing")


@pytest.fixture
def raw(monkeypatch):
    """A recording of several blocks, with blocks scaled down to 20 s."""
    for module, name, value in [
        (blocks, "BLOCK_S", 20.0),
        (blocks, "MARGIN_S", 3.0),
        (long, "_MAX_LOADED_BYTES", 0),
        (long, "EXCERPT_S", 3.0),
    ]:
        monkeypatch.setattr(module, name, value)
    raw = mne_biosep.simulation.simulate_raw(100, 500).raw.crop(1)
    raw.annotations.append([19, 40], [4, 0], ["BAD_move", "EDGE boundary"])
    return raw


@pytest.mark.parametrize(("source", "to"), [("fif", "fif"), ("edf", "fif"), ("fif", "nix")])
def test_block_by_block_equals_cleaning_in_memory(save, run, raw, source, to):
    neo_io.write_raw(raw, f"a.{source}")
    code, _, err = run("clean", f"a.{source}", "-o", "out", "--steps", "mains", "--to", to)
    assert (code, "5/5" in err[-1]) == (0, True)
    expected = mne_biosep.cancel_pli_lms(neo_io.read_raw(f"a.{source}"))
    cleaned = neo_io.read_raw(next(Path("out").glob(f"*.{to}")))
    assert_array_equal(cleaned.get_data(), expected.get_data())
    assert mne_biosep.history(cleaned) == mne_biosep.history(expected)
    assert cleaned.first_samp == expected.first_samp
    assert_array_equal(cleaned.annotations.onset, expected.annotations.onset)
    assert "excerpts" in Path("out/a_clean.html").read_text()


def test_a_block_without_data_passes_with_a_warning(save, run, raw):
    raw[:, 15_000:35_000] = np.nan
    code, _, err = run("clean", save(raw=raw), "-o", "out", "--steps", "mains")
    assert code == 0, err
    assert any("Not cleaned from 37 to 62 s" in line for line in err)
    cleaned = mne.io.read_raw("out/a_clean_raw.fif")
    assert_array_equal(np.isnan(cleaned.get_data()), np.isnan(raw.get_data()))


def test_memory_does_not_grow_with_the_length(save, run, raw):
    peaks = []
    for repeats in (1, 1, 4):
        path = save(raw=mne.io.RawArray(np.tile(raw.get_data(), repeats), raw.info))
        tracemalloc.start()
        code, *_ = run(
            "clean", path, "-o", "out", "--steps", "ecg", "--ecg-method", "highpass", "--overwrite"
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert code == 0
    assert peaks[2] < 1.3 * peaks[1]
