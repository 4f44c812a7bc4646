import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mne_biosep
from mne_biosep.bridge import blocks
from mne_biosep.cli.duration import long


@pytest.fixture(params=[None, 1_700_000_000], ids=["undated", "dated"])
def raw(request):
    """Seconds 2 to 60 at 500 Hz, with triggers at 5, 9 and 30 s and annotations at 12 and 50 s."""
    data = 1e-4 * np.random.default_rng(0).standard_normal((2, 30_000))
    data[1] = 65_536
    data[1, 2500:2503], data[1, 4500], data[1, 15_000] = 65_537, 65_538, 65_537
    raw = mne.io.RawArray(data, mne.create_info(["a", "STI"], 500.0, ["emg", "stim"]))
    raw.set_meas_date(request.param)
    notes = mne.Annotations([12, 50, 20, 40], [0, 1, 1, 0], ["TMS", "TMS", "BAD_x", "rest"])
    return raw.set_annotations(notes).crop(2)


def trains(recording):
    return [train.tolist() for train in recording.stimuli]


def changed(before, after):
    return np.flatnonzero(before.get_data("a").ravel() != after.get_data("a").ravel())


def test_a_train_per_code_and_description(raw, spy):
    raw.remove_ecg_from_emg(method=spy)
    assert trains(spy.seen[0]) == [[1500, 14_000], [3500], [5000, 24_000], [19_000]]
    assert not len(spy.seen[0].protected)


def test_an_analogue_trigger_line_is_one_train(raw, spy):
    raw[1, :] = 5.0 * (raw.get_data("STI") > 65_536) + 100 * raw.get_data("a")
    raw.set_annotations(None).remove_ecg_from_emg(method=spy)
    assert trains(spy.seen[0]) == [[1500, 3500, 14_000]]


@pytest.mark.parametrize(
    ("protect", "spans"),
    [
        ("TMS", [[4995, 5125], [23_995, 24_625]]),
        (["tm*", "rest"], [[4995, 5125], [18_995, 19_125], [23_995, 24_625]]),
        ("STI", [[1495, 1625], [3495, 3625], [13_995, 14_125]]),
        (np.array([[100, 0, 1], [950, 0, 1], [7000, 0, 1]]), [[0, 75], [5995, 6125]]),
    ],
)
def test_other_methods_hand_protected_spans_back(raw, spy, protect, spans):
    out = mne_biosep.remove_ecg_from_emg(raw, method=spy, protect=protect)
    assert spy.seen[0].protected.tolist() == spans
    kept = np.concatenate([np.arange(*span) for span in spans])
    assert_array_equal(changed(raw, out), np.setdiff1d(np.arange(raw.n_times), kept))
    assert spans[-1][0] + 5 in np.concatenate(spy.seen[0].stimuli)


def test_protection_is_in_the_history(raw, spy):
    raw.remove_ecg_from_emg(method=spy, protect="TMS", protect_window_s=(0, 0.1))
    options = mne_biosep.history(raw)[0]["options"]
    assert (options["protect"], options["protect_window_s"]) == (["TMS"], [0, 0.1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"protect": "tens"}, "'tens' matches no annotation.*'TMS', 'BAD_x', 'rest'.*'STI'"),
        ({"protect": [3.0, 4.5]}, "events array"),
        ({"protect": np.empty((0, 3), int)}, "at least one event"),
        ({"protect": [[10**6, 0, 1]]}, "first_samp"),
        ({"protect": [[12.5, 0, 1]]}, "whole samples"),
        ({"protect": "TMS", "protect_window_s": (0.2, 0.1)}, "a later end"),
        ({"protect": "TMS", "protect_window_s": 0.2}, "a later end"),
    ],
)
def test_mistakes_are_named(raw, options, message):
    with pytest.raises(ValueError, match=message):
        raw.remove_ecg_from_emg(**options)


@pytest.mark.filterwarnings("ignore:The measurement information indicates")
@pytest.mark.parametrize("decim", [1, 2])
@pytest.mark.parametrize("protect", ["TMS", np.array([[6000, 0, 1]])])
def test_epochs(raw, spy, decim, protect):
    """The event lies 0.1 s before the first epoch's zero, and 0.1 s before the second starts."""
    events = np.array([[6050, 0, 1], [6150, 0, 1]])
    epochs = mne.Epochs(raw, events, tmin=-0.2, tmax=0.798, decim=decim, baseline=None)
    mne_biosep.remove_ecg_from_emg(epochs, method=spy, protect=protect, protect_window_s=(0, 0.2))
    assert (spy.seen[0].protected * decim).tolist() == [[50, 150], [500, 550]]
    assert {(100 // decim, 600 // decim), (50 // decim,)} == set(map(tuple, trains(spy.seen[0])))


@pytest.mark.parametrize("protect", ["TMS", np.array([[6000, 0, 1], [10_600, 0, 1]])])
def test_blocks_and_long_files_protect_the_same_samples(raw, spy, monkeypatch, protect):
    cleaner = mne_biosep.ECGRemover(method=spy, protect=protect)
    whole = mne_biosep.clean(raw, [cleaner])
    monkeypatch.setattr(blocks, "BLOCK_S", 20.0)
    monkeypatch.setattr(blocks, "MARGIN_S", 3.0)
    monkeypatch.setattr(long, "EXCERPT_S", 9.0)
    assert_array_equal(mne_biosep.clean(raw, [cleaner]).get_data(), whole.get_data())
    on_demand = long.cleaned_on_demand(raw, [cleaner], None)
    assert_array_equal(on_demand.get_data(), whole.get_data())
    assert mne_biosep.history(on_demand) == mne_biosep.history(whole)
    shown = mne_biosep.clean(*long.excerpts(raw, [cleaner]))
    both = shown, long.excerpts(whole, [])[0]
    assert_array_equal(*(one.get_data("a").reshape(6, -1)[:, 130:] for one in both))
