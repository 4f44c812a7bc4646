import numpy as np
import pytest
from scipy.signal import savgol_filter

from mne_biosep.engine.dsp.stages import average_weights, run_piece
from mne_biosep.engine.published.christov.wings.function import Wings
from mne_biosep.engine.published.christov.wings.steering import QRS_FLATNESS, Range, Steering
from mne_biosep.engine.published.common.extremes import Extremes, RunningExtremes, centred_extremes


def average(x, width):
    return np.convolve(x, average_weights(width), "same")


@pytest.mark.parametrize("comb", [True, False])
def test_wings_and_noise_follow_the_equations(comb):
    x = np.random.default_rng(0).standard_normal(3000)
    smooth = savgol_filter(x, 61, 2)
    s = (np.roll(smooth, -20) - np.roll(smooth, 20)) / 2 if comb else average(smooth, 20)
    wings = abs((s - np.roll(s, 10)) * (s - np.roll(s, -10)))
    depth, level = np.empty((2, x.size))
    stage = Wings(1, 1000.0, 50.0, comb=comb, smoothing_s=0.1, noise_window_s=0.05)
    run_piece(stage, [x], [depth, level])
    inner = slice(200, -200)
    np.testing.assert_allclose(depth[inner], average(average(wings, 100), 100)[inner], rtol=1e-6)
    np.testing.assert_allclose(level[inner], average(abs(x - smooth), 50)[inner], rtol=1e-6)


@pytest.mark.parametrize("relative", [False, True])
def test_steering_follows_the_equations(relative):
    rng = np.random.default_rng(0)
    depth, level = rng.random(600) ** 4 * 5, rng.random(600) * 30
    extremes = np.array([[[0.0, 0.1, 0.2]], [[4.0, 2.0, 3.0]]])
    held, expected = level[0], []
    for i, (one_depth, one_level) in enumerate(zip(depth, level, strict=True)):
        low, high = extremes[:, 0, (i + 100) // 250]
        flatness = np.clip((high - one_depth) / (high - low), 0, 1)
        held = one_level if flatness >= QRS_FLATNESS else held
        floor = np.interp(held / high**0.5 if relative else held, [4, 20], [-21, 0])
        expected.append(max(round(floor + (40 - floor) * flatness), 0))
    steering = Steering(1, Range(-21.0, 40, 4.0, 20.0), relative)
    assert (
        steering.push(depth[None], level[None], Extremes(extremes, 250), 100)[0].tolist()
        == expected
    )


def spoilt_sine():
    x = np.sin(2 * np.pi * np.arange(3000) / 100)
    x[1050], x[1800:2400] = 1e3, 0
    return x


def test_centred_extremes_ignore_an_artefact_a_flat_stretch_and_bad_spans():
    x, trusted = spoilt_sine(), np.arange(3000) >= 750
    x[:750] *= 50
    np.testing.assert_allclose(centred_extremes(x, trusted, 100.0).values[1], 1)


def test_running_extremes_ignore_an_artefact_and_a_flat_stretch():
    low, high = RunningExtremes(1, 100.0).push(spoilt_sine()[None]).values[:, 0]
    np.testing.assert_allclose(high[25:], 1)
    np.testing.assert_allclose(low[75:], -1)
    assert high[10] == spoilt_sine()[10]
