import numpy as np
import pytest

from mne_biosep.engine.dsp.stages import Blockwise, Delay, MovingAverage, average_weights, run_piece


def test_whole_widths_have_the_weights_of_dotsinsky_and_mihov():
    np.testing.assert_allclose(average_weights(5), [0, 0.2, 0.2, 0.2, 0.2, 0.2, 0], atol=1e-15)
    np.testing.assert_allclose(average_weights(4), [0.125, 0.25, 0.25, 0.25, 0.125])


@pytest.mark.parametrize("width", [2, 2.5, 250 / 60, 1000 / 60, 20, 38.51852])
def test_average_is_the_convolution_and_cancels_its_period(width):
    weights = average_weights(width)
    x = np.random.default_rng(0).standard_normal(20_000)
    expected = np.convolve(np.pad(x, weights.size // 2, "reflect"), weights, "valid")
    x += np.cos(2 * np.pi * np.arange(x.size) / width + 1)
    run_piece(MovingAverage(1, width), [x], [x])
    np.testing.assert_allclose(x[30:-30], expected[30:-30], rtol=0, atol=1e-9)


@pytest.mark.parametrize("n_times", [1, 5, 32768, 32769, 80_000])
@pytest.mark.parametrize("delay", [0, 9, 20_000])
def test_run_piece_undoes_the_delay_in_place(n_times, delay):
    x = np.arange(float(n_times))
    run_piece(Delay(delay), [x], [x])
    assert np.array_equal(x, np.arange(n_times))


@pytest.mark.parametrize("cuts", [[], [1, 2, 5, 10, 22], range(1, 40)])
def test_blockwise_sees_the_same_windows_however_it_is_cut(cuts):
    x = np.arange(1.0, 41.0)[None]
    stage = Blockwise(lambda first, second: (first + 100 * second)[:, :5], 1, hop=5, past=3)
    got = np.hstack([stage.push(part, part) for part in np.split(x, cuts, axis=1)])
    assert got[0].tolist() == [0] * stage.delay + [1] * 3 + (101 * x[0, :33]).tolist()
