import mne
import neo
import numpy as np
import pandas as pd
import pytest
import quantities as pq
from numpy.testing import assert_allclose, assert_array_equal

from neo_io import to_block, to_epochs, to_raw


@pytest.fixture
def block():
    """Two trials of EMG in mV at 1 kHz, ECG in µV at 250 Hz and acceleration in g at 148 Hz."""
    rng, block = np.random.default_rng(0), neo.Block(name="trials")
    for t_start in (0.0, 7.0):
        segment = neo.Segment()
        for name, unit, rate in [("EMG", "mV", 1000), ("ECG", "uV", 250), ("ACC", pq.g_0, 148)]:
            values = rng.normal(size=(2 * rate, 2)).astype("float32")
            segment.analogsignals.append(
                neo.AnalogSignal(
                    values, unit, sampling_rate=rate * pq.Hz, t_start=t_start * pq.s, name=name
                )
            )
        segment.events.append(neo.Event([t_start + 1] * pq.s, labels=["go"]))
        block.segments.append(segment)
    return block


def signals(block):
    return [signal for segment in block.segments for signal in segment.analogsignals]


def test_only_what_changed_goes_back_in_its_own_rate_and_unit(block):
    before = [signal.magnitude.copy() for signal in signals(block)]
    raw = to_raw(block)
    raw.apply_function(lambda x: x / 2, ["EMG 2"])
    raw.apply_function(lambda x: x + 5e-6 * np.sin(2 * np.pi * 10 * raw.times), ["ECG 1"])
    raw.annotations.append(2.5, 0.25, "BAD_move")
    raw.info["bads"], raw.info["description"] = ["EMG 1"], "history"
    back = to_block(raw, like=block)
    for old, kept, new in zip(before, signals(block), signals(back), strict=True):
        assert_array_equal(kept.magnitude, old)
        assert (new.units, new.sampling_rate, new.t_start) == (
            kept.units,
            kept.sampling_rate,
            kept.t_start,
        )
        if new.name == "EMG":
            assert_array_equal(new.magnitude[:, 0], old[:, 0])
            assert_allclose(new.magnitude[:, 1], old[:, 1] / 2)
        elif new.name == "ECG":
            added = 5 * np.sin(2 * np.pi * 10 * np.arange(500) / 250)
            assert_allclose(new.magnitude[:, 0] - old[:, 0], added, atol=1e-2)
            assert_array_equal(new.magnitude[:, 1], old[:, 1])
        else:
            assert_array_equal(new.magnitude, old)
    assert [len(s.epochs) for s in [*block.segments, *back.segments]] == [0, 0, 0, 1]
    assert back.segments[1].epochs[0].times == 7.5 * pq.s
    again = to_raw(back)
    assert (again.info["bads"], again.info["description"]) == (["EMG 1"], "history")
    assert list(again.annotations.description) == list(raw.annotations.description)


def test_dropped_channels_stay_and_new_ones_are_added(block):
    raw = to_raw(block).pick(["EMG 1", "EMG 2"])
    raw.add_channels([raw.copy().pick([0]).rename_channels({"EMG 1": "Copy"})], True)
    names = to_raw(to_block(raw, like=block)).ch_names
    assert names == [*to_raw(block).ch_names, "Copy"]


def test_a_cropped_raw_does_not_fit(block):
    with pytest.raises(ValueError, match=r"1001 samples .* gives 4000"):
        to_block(to_raw(block).crop(0, 1), like=block)


def test_segments_become_epochs_and_take_their_changes_back(block):
    epochs = to_epochs(block)
    assert_array_equal(np.hstack(epochs.get_data()), to_raw(block).get_data())
    back = to_block(epochs.drop([0]).apply_function(lambda x: -x, picks="emg"), like=block)
    assert_array_equal(signals(back)[0].magnitude, signals(block)[0].magnitude)
    assert_allclose(signals(back)[3].magnitude, -signals(block)[3].magnitude)


def test_unequal_segments_are_not_epochs(block):
    block.segments[1].analogsignals[0] = signals(block)[0][:500]
    with pytest.raises(ValueError, match=r"from 500 to 2000 samples. Use to_raw"):
        to_epochs(block)


def test_epochs_round_trip_through_nix(tmp_path):
    info = mne.create_info(["a", "b"], 1925.926, ["emg", "ecg"])
    data, events = (
        np.random.default_rng(0).normal(size=(3, 2, 50)),
        [[9, 0, 4], [80, 0, 2], [300, 0, 4]],
    )
    metadata = pd.DataFrame({"side": ["l", "r", "l"], "load": [0.5, 1.0, 2.0]})
    epochs = mne.EpochsArray(data, info, events, -0.01, {"up": 4, "down": 2}, metadata=metadata)
    with neo.io.NixIO(str(tmp_path / "a.nix"), "ow") as file:
        file.write_block(to_block(epochs))
        back = to_epochs(file.read_block())
    assert_array_equal(back.get_data(), data)
    assert_array_equal(back.events, events)
    assert_array_equal(back.times, epochs.times)
    assert back.event_id == epochs.event_id
    assert back.metadata.equals(metadata)
