import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mne_biosep import ECGRemover, MainsCanceller, Stream
from mne_biosep.simulation import simulate_raw

ECG_JOB = "remove_ecg_from_emg"


def aligned(stream, data):
    return np.hstack([stream.push(data), stream.flush()])[:, stream.delay_samples :]


def test_reference_and_unpicked_rows_are_only_delayed():
    data = simulate_raw(12.0, mains_v=0).raw.get_data()
    data[2, 500] = np.nan
    before = data.copy()
    out = aligned(Stream(ECG_JOB, 1000.0, 3, picks=[1], ecg_channel=-1), data)
    assert np.array_equal(data, before, equal_nan=True)
    assert np.array_equal(out[[0, 2]], data[[0, 2]], equal_nan=True)
    assert not np.array_equal(out[1], data[1])


def test_reset_forgets_and_a_refused_chunk_leaves_no_trace(trunk):
    data, stream = trunk.get_data(), Stream("cancel_pli_lms", 1000.0, 3)
    first = stream.push(data)
    stream.reset()
    with pytest.raises(ValueError, match="infinite"):
        stream.push(np.full((3, 5), np.inf))
    with pytest.raises(ValueError, match=r"shape \(3, n_times\).*\(20000, 3\)"):
        stream.push(data.T)
    assert stream.push(data[:, :0]).shape == (3, 0)
    assert np.array_equal(stream.push(data), first)


def test_a_fitted_transformer_gives_a_head_start():
    truth = simulate_raw(40.0, mains_v=0)
    fitted = ECGRemover().fit(truth.raw.copy().crop(10))
    data = truth.raw.get_data(stop=3000)
    warm = aligned(Stream(fitted, 1000.0, 3), data)
    cold = aligned(Stream(ECG_JOB, 1000.0, 3, ecg_channel=2), data)
    errors = [np.diff(out[:2] - truth.emg[:2, :3000]).std() for out in (warm, cold)]
    assert errors[0] < 0.8 * errors[1]
    assert np.array_equal(warm[2], data[2])
    with pytest.raises(ValueError, match="fitted on 3 channels at 1000 Hz"):
        Stream(fitted, 500.0, 3)
    with pytest.raises(ValueError, match="brings its own method"):
        Stream(fitted, 1000.0, 3, method="highpass")


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("notch", 1000.0, 1), {}, "no job 'notch'"),
        ((MainsCanceller(), 1000.0, 1), {}, "not fitted"),
        ((ECG_JOB, 0, 1), {}, "sfreq must be"),
        ((ECG_JOB, 1000.0, 0), {}, "n_channels must be"),
        ((ECG_JOB, 1000.0, 1), {"ecg_channel": 0}, "No row is left"),
        ((ECG_JOB, 1000.0, 2), {"ecg_channel": "ECG"}, "row indices below 2"),
        ((ECG_JOB, 1000.0, 1), {"max_delay_s": -1}, "max_delay_s must be"),
        ((ECG_JOB, 1000.0, 1), {"method": "matching_pursuit"}, "fixed delay.*'auto'"),
        (("cancel_pli_lms", 1000.0, 2), {"ecg_channel": 1}, "choose rows by picks"),
        (("apply_dynamic_ecg_filter", 1000.0, 1), {"max_delay_s": 0.01}, "max_delay_s"),
    ],
)
def test_bad_set_up(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        Stream(*arguments, **options)


def test_it_tells_while_it_has_found_no_mains():
    stream = Stream("cancel_pli_lms", 1000.0, 3, picks=[0, 2])
    stream.push(simulate_raw(3.0, mains_v=0).raw.get_data())
    assert stream.problems == {"no mains found": [0, 2]}
    stream.push(simulate_raw(3.0).raw.get_data())
    assert stream.problems == {}


def test_no_push_compiles():
    script = Path(__file__).with_name("late_compiling.py")
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert [line for line in run.stdout.splitlines() if "Compiling" not in line] == ["done"]


def test_it_tells_of_the_heart_and_the_lead_and_warns_once():
    truth = simulate_raw(36.0, mains_v=0)
    data, stream = truth.raw.get_data(), Stream(ECG_JOB, 1000.0, 3, ecg_channel=2)
    data[1], data[0, 20_000:] = truth.emg[1], truth.emg[0, 20_000:]
    data[2, 12_000:] = np.nan
    assert stream.problems == {"no heart found": [0, 1]}
    stream.push(data[:, :12_000])
    assert stream.problems == {"no heart found": [1]}
    with pytest.warns(RuntimeWarning, match="ecg_channel shows no heartbeat"):
        stream.push(data[:, 12_000:20_000])
    assert stream.problems == {"no heart found": [1], "lead unusable": [0, 1]}
    with pytest.warns(RuntimeWarning) as caught:
        list(map(stream.push, np.split(data[:, 20_000:], 16, axis=1)))
    assert ["lost the heartbeat" in str(one.message) for one in caught] == [True]
    assert stream.problems == {"heart lost": [0, 1], "lead unusable": [0, 1]}
