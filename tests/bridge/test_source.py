import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_biosep.engine.recording import cut, runs


def pieces(spy):
    return [channel.pieces.tolist() for channel in spy.seen[-1].channels]


@pytest.mark.parametrize("date", [None, 1_700_000_000])
def test_annotations_of_cropped_data_per_channel(noise, spy, date):
    notes = mne.Annotations(
        [3.0, 5.0, 7.0, 8.0],
        [1.0, 0.0, 0.5, 0.5],
        ["BAD_ACQ_SKIP", "Edge boundary", "bad_move", "squat"],
        ch_names=[["b"], [], ["a"], []],
    )
    noise.set_meas_date(date).set_annotations(notes).crop(2.0)
    noise.remove_ecg_from_emg(method=spy)
    assert pieces(spy) == [[[0, 1500], [1500, 4000]], [[0, 500], [1000, 1500], [1500, 4000]]]
    assert [c.rejected.tolist() for c in spy.seen[0].channels] == [[[2500, 2750]], [[500, 1000]]]
    noise.remove_ecg_from_emg(method=spy, skip_by_annotation="SQ", reject_by_annotation=False)
    assert pieces(spy) == [[[0, 3000], [3250, 4000]]] * 2
    assert not any(len(channel.rejected) for channel in spy.seen[1].channels)


def test_epochs_are_pieces_and_keep_their_annotations(noise, spy):
    noise.set_annotations(mne.Annotations([2.5], [0.25], ["BAD_x"], ch_names=[["b"]]))
    events = np.array([[500, 0, 1], [1250, 0, 1]])
    options = {"baseline": None, "reject_by_annotation": False, "preload": True}
    epochs = mne.Epochs(noise, events, tmin=-0.5, tmax=0.498, **options)
    before = epochs.get_data(copy=True)
    epochs.remove_ecg_from_emg(method=spy)
    assert pieces(spy) == [[[0, 500], [500, 1000]]] * 2
    assert [c.rejected.tolist() for c in spy.seen[0].channels] == [[], [[750, 875]]]
    assert np.array_equal(epochs.get_data(), before * np.c_[[0.5, 0.5, 1, 1, 1, 1]])


def test_nan_breaks_only_its_channel(noise, spy):
    noise[0, 100:200] = np.nan
    noise.remove_ecg_from_emg(method=spy)
    assert pieces(spy) == [[[0, 100], [200, 5000]], [[0, 5000]]]


def test_channel_of_nan_warns_and_the_rest_is_cleaned(noise, spy):
    noise[0, :] = np.nan
    with pytest.warns(RuntimeWarning, match="'a': It was not cleaned"):
        noise.remove_ecg_from_emg(method=spy)
    assert [channel.name for channel in spy.seen[0].channels] == ["b"]


def test_infinity_is_located_unless_skipped(noise, spy):
    noise[1, 1000:1001] = -np.inf
    with pytest.raises(ValueError, match=r"'b' holds infinite values, the first at 2\.000 s"):
        noise.remove_ecg_from_emg(method=spy)
    noise.annotations.append(1.9, 0.2, "BAD_ACQ_SKIP")
    assert noise.remove_ecg_from_emg(method=spy).get_data()[1, 1000] == -np.inf


def test_complex_data_are_refused(noise):
    with pytest.raises(ValueError, match="apply_hilbert"):
        noise.apply_hilbert("emg").remove_ecg_from_emg()


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.booleans(), max_size=30), st.lists(st.integers(-3, 33), max_size=6))
def test_pieces_cover_the_mask_and_hold_no_join(mask, joins):
    spans = cut(runs(np.array(mask, bool)), np.array(joins, int)).tolist()
    assert [i for a, b in spans for i in range(a, b)] == [i for i, good in enumerate(mask) if good]
    assert all(a < b and not any(a < join < b for join in joins) for a, b in spans)
