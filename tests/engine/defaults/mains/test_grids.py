"""What is a grid's and what is not: stimulators, a second grid, and faults."""

import mne
import numpy as np
import pytest
from scipy import signal

from mne_biosep import MainsCanceller, Stream


def offline(x, sfreq, **options):
    raw = mne.io.RawArray(x[None].copy(), mne.create_info(1, sfreq, "emg"))
    return raw.cancel_pli_lms(**options).get_data()[0]


def live(x, sfreq, **options):
    return Stream("cancel_pli_lms", sfreq, 1, **options).push(x[None])[0]


def pulses(n_times, sfreq, rate, shape):
    """Biphasic pulses: on single samples, or as an amplifier with a steep filter records them."""
    up = 1 if shape == "sharp" else 8
    at = np.round(np.arange(0.01, n_times / sfreq - 0.01, 1 / rate) * sfreq * up).astype(int)
    train = np.zeros(n_times * up)
    train[at], train[at + up] = 100 * up, -100 * up
    return train if up == 1 else signal.resample_poly(train, 1, up)


@pytest.mark.filterwarnings("ignore:.*train of pulses")
@pytest.mark.parametrize("run", [offline, live])
@pytest.mark.parametrize("shape", ["sharp", "filtered"])
@pytest.mark.parametrize("level", [0, 3])
@pytest.mark.parametrize(
    ("sfreq", "rate", "grid"),
    [(2000.0, 130, 50), (4000.0, 185, 60), (1000.0, 40, 50), (2048.0, 35, 60), (2000.0, 125, 50)],
)
def test_a_stimulator_is_not_mains(bench, run, shape, level, sfreq, rate, grid):
    x = bench.signal("white", 10.0, sfreq)
    train = pulses(x.size, sfreq, rate, shape)
    hum = bench.hum(x, sfreq, grid + 0.03, {1: level})
    error = run(x + train + hum, sfreq, line_freq=grid) - train - x
    between = abs(train) < 5
    between[: x.size // 2] = False
    # A stream marks those filtered pulses that fall on a sample, which leaves side bands.
    assert error[between].std() < (2 if (run, shape, rate) == (live, "filtered", 185) else 0.3)


@pytest.mark.parametrize(("rate", "grid"), [(130, 50), (40, 50), (90, 60), (25, 60)])
def test_a_stream_finds_the_grid_beside_a_stimulator(bench, rate, grid):
    x, train = 0.3 * bench.signal("emg", 6.0, 2000.0), pulses(12_000, 2000.0, rate, "sharp")
    error = live(x + train + bench.hum(x, 2000.0, grid + 0.03), 2000.0) - x
    assert error[4000:][train[4000:] == 0].std() < 0.15


def test_a_stimulator_on_the_mains_frequency_is_named(bench):
    x = bench.signal("white", 10.0, 2000.0) + np.tile(
        50 * np.diff(np.hanning(20), append=[0] * 61), 250
    )
    with pytest.warns(RuntimeWarning, match="lines at 50, 100, 150 Hz belong to a train"):
        assert np.array_equal(offline(x, 2000.0, line_freq=50), x)


@pytest.mark.parametrize("sfreq", [500.0, 1925.926])
@pytest.mark.parametrize("weaker", [0.1, 1.0])
def test_a_second_grid_is_removed_or_named(bench, sfreq, weaker):
    x = bench.signal("emg", 20.0, sfreq)
    dirty = x + bench.hum(x, sfreq, 59.9) + weaker * bench.hum(x, sfreq, 50.1)
    assert bench.snr(x, offline(dirty, sfreq)) > 25
    with pytest.warns(RuntimeWarning, match="hum at 50 Hz.*Pass line_freq=50"):
        assert bench.amplitude(offline(dirty, sfreq, line_freq=60), 59.9, sfreq) < 0.05


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sfreq", [250.0, 1000.0])
def test_one_grid_is_not_taken_for_two(bench, sfreq):
    x = bench.signal("ecg", 20.0, sfreq)
    dirty = x + bench.hum(x, sfreq, 60, {1: 4, 3: 1, 5: 1})  # at 250 Hz the fifth lies at 50 Hz
    summary = MainsCanceller(line_freq=60, sfreq=sfreq).separate(dirty[None]).summary
    assert summary["action"].tolist() == ["mains subtracted"]


@pytest.mark.parametrize(("run", "least"), [(offline, 25), (live, 17)])
@pytest.mark.parametrize(
    ("value", "length", "period"),
    [(np.nan, 1, 97), (np.nan, 12, 210), (0, 40, 500), (0, 2000, 9000), (900, 100, 3000)],
)
def test_faults_pass_through_and_spoil_nothing(bench, run, least, value, length, period):
    x = bench.signal("white") + 300
    lost = (np.arange(x.size) + period // 2) % period < length
    out = run(np.where(lost, value, x + 3 * bench.hum(x, freq=50.1)), 1000.0)
    np.testing.assert_array_equal(out[lost], value)
    lost[:3000] = True
    assert bench.snr(x[~lost], out[~lost]) > least
