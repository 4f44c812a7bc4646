from itertools import pairwise

import numpy as np
import pytest

import mne_biosep
from mne_biosep import metrics
from mne_biosep.bridge import blocks
from mne_biosep.simulation import simulate_raw


@pytest.fixture
def short_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_S", 30.0)
    monkeypatch.setattr(blocks, "MARGIN_S", 5.0)


@pytest.mark.parametrize("duration_s", [1, 630, 631, 86_400])
def test_shares_tile_the_recording(duration_s):
    n_times = int(duration_s * 1925.926)
    plan = blocks.plan_blocks(n_times, 1925.926)
    assert (len(plan) == 1) == (duration_s <= 630)
    assert (plan[0].keep_start, plan[-1].keep_stop) == (0, n_times)
    assert all(a.keep_stop == b.keep_start > b.start > a.keep_start for a, b in pairwise(plan))


def test_cross_fade_moves_from_one_to_the_other():
    earlier, later = np.ones((2, 3000)), np.zeros((2, 3000))
    earlier[1] = later[1] = np.r_[np.nan, np.linspace(0.1, 7, 2999)]
    blocks.cross_fade(earlier, later, 100.0)
    assert later[0, [0, 1500, -1]] == pytest.approx([1, 0.5, 0])
    assert abs(np.diff(later[0])).max() < 0.005
    assert np.array_equal(later[1], earlier[1], equal_nan=True)


@pytest.mark.usefixtures("short_blocks")
def test_overlaps_are_cleaned_once(spy):
    raw = simulate_raw(90.0, 500.0).raw
    raw.annotations.append(58.0, 4.0, "BAD_ACQ_SKIP")
    expected = raw.get_data("emg")
    expected[:, np.r_[:29_000, 31_000:45_000]] /= 2
    raw.remove_ecg_from_emg(method=spy, beats=[1.0, 31.0, 89.0])
    assert np.array_equal(raw.get_data("emg"), expected)
    assert [seen.beats.tolist() for seen in spy.seen] == [[500, 15_500], [3000], [17_000]]


@pytest.mark.usefixtures("short_blocks")
def test_no_seams_and_each_beat_once():
    truth = simulate_raw(90.0, mains_v=0)
    result = mne_biosep.ECGRemover().separate(truth.raw)
    assert abs(len(result.beats) - len(truth.beats)) <= 2
    assert np.diff(result.beats).min() > 0.4
    emg, got = truth.emg[:2], result.cleaned.get_data("emg")
    error = np.diff(got - emg)
    assert error[:, np.r_[28_000:32_000, 58_000:62_000]].std() < 2 * error.std()
    assert metrics.snr_db(np.diff(emg), np.diff(got)).min() > 10


@pytest.mark.usefixtures("short_blocks")
def test_a_block_without_data_is_located(spy):
    raw = simulate_raw(90.0, 500.0).raw
    raw[:2, 26_000:] = np.nan
    with pytest.warns(RuntimeWarning, match=r"In 1 of 3 parts, the first at 60\.000 s"):
        raw.remove_ecg_from_emg(method=spy)
