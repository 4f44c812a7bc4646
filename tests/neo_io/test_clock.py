import numpy as np
import pytest

from neo_io import ReadError
from neo_io.clock import clock_from_counter, clock_from_stamps


def lost(clock):
    return [
        (round(g.time_s * clock.sfreq), round(g.duration_s * clock.sfreq)) for g in clock.gaps()
    ]


@pytest.mark.parametrize("sfreq", [100, 512, 800, 990, 1000, 1024, 1500, 2000, 2148.148, 4000])
@pytest.mark.parametrize("decimals", [3, 4, 7])
def test_rounded_stamps_give_the_rate_and_only_the_real_gap(sfreq, decimals):
    times = np.round(np.arange(20_000) / sfreq, decimals)
    clock = clock_from_stamps(times)
    assert clock.sfreq == pytest.approx(sfreq, rel=2e-4)
    assert lost(clock) == []
    [(start, n_lost)] = lost(clock_from_stamps(np.delete(times, np.s_[7000:7100])))
    assert (start, n_lost) == (7000, pytest.approx(100, abs=4))


def test_single_and_regular_drops_are_found():
    times = np.arange(5000) / 2000
    assert lost(clock_from_stamps(np.delete(times, [10, 4000]))) == [(10, 1), (4000, 1)]
    assert len(lost(clock_from_stamps(np.delete(times, np.s_[50::100])))) == 50


def test_stamps_of_arrival_are_not_gaps():
    rng = np.random.default_rng(0)
    packets = np.repeat(np.arange(500) * 0.02 + rng.uniform(0, 0.004, 500), 10)
    clock = clock_from_stamps(packets + np.tile(np.arange(10) * 1e-5, 500))
    assert clock.sfreq == pytest.approx(500, rel=5e-3)
    assert lost(clock) == []


def test_a_stall_of_the_computer_is_not_a_gap():
    times = np.arange(5000) / 1000
    times[1000:1030] = times[1030]
    clock = clock_from_stamps(np.delete(times, np.s_[3000:3050]))
    assert (clock.sfreq, lost(clock)) == (1000, [(3000, 50)])


def test_stamps_that_cannot_tell():
    assert clock_from_stamps(np.full(100, 1.53e9)) is None
    assert clock_from_stamps(np.repeat([1.53e9, 1.54e9], 50)) is None
    with pytest.raises(ReadError, match="gives 2000 Hz, but the times advance at 1000 Hz"):
        clock_from_stamps(np.arange(100) / 1000, 2000)
    with pytest.raises(ReadError, match="time jumps"):
        clock_from_stamps(np.append(np.arange(100) / 1000, 1e9))


@pytest.mark.parametrize("step", [1, 2])
def test_counter_that_wraps(step):
    kept = np.delete(np.arange(1000), np.s_[250:260])
    clock = clock_from_counter(kept * step % 256, 250, 256)
    assert lost(clock) == [(250, 10)]
    filled = clock.fill(kept.astype(float))
    np.testing.assert_array_equal(filled[kept], kept)
    read = clock.filling(lambda columns, a, b: kept[a:b, None], len(kept))
    np.testing.assert_array_equal(read([0], 245, 270)[:, 0], filled[245:270])
