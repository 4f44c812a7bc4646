import pickle

import numpy as np
import pytest

from mne_biosep import Stream
from mne_biosep.engine.defaults.mains.live import _demodulate, _modulate
from mne_biosep.engine.defaults.mains.prediction import Habits, Predictor
from mne_biosep.engine.powerline.demodulation import hann_without_trend


def stream(x, sfreq=1000.0, **options):
    live = Stream("cancel_pli_lms", sfreq, len(np.atleast_2d(x)), **options)
    out = np.hstack([live.push(np.atleast_2d(x)), live.flush()])
    return out[:, live.delay_samples :].reshape(np.shape(x))


@pytest.mark.parametrize(("kind", "least"), [("emg", 18), ("ecg", 40)])
@pytest.mark.parametrize("freq", [49.6, 60.5])
def test_finds_and_follows_the_mains(bench, kind, least, freq):
    x = bench.signal(kind, 12.0)
    out = stream(1e-4 * (x + bench.hum(x, freq=freq, drift_hz=0.04)) + 0.3)
    assert bench.snr(x[3000:], (out[3000:] - 0.3) * 1e4) > least


def test_channels_without_mains_and_harmonics_not_asked_for_stay(bench):
    x = bench.signal("white", 8.0)
    assert np.array_equal(stream(x), x)
    out = stream(np.array([x + bench.hum(x), x]), harmonics=[3])
    assert np.array_equal(out[1], x)
    assert bench.amplitude(out[0, 3000:], 50) == pytest.approx(4, abs=0.1)
    assert bench.amplitude(out[0, 3000:], 150) < 0.05


def test_an_aliased_harmonic_goes(bench):
    x = bench.signal("ecg", 12.0, 250.0)
    assert bench.snr(x[1000:], stream(x + bench.hum(x, 250.0, 60), 250.0)[1000:]) > 33


@pytest.mark.parametrize("event", ["nan", "flat", "spike", "samples lost", "off", "louder", "late"])
def test_recovers_within_a_second(bench, event):
    x = bench.signal("ecg", 10.0)
    hum, span = bench.hum(x, freq=50.1), slice(4000, 6000)
    if event == "samples lost":
        hum[6000:] = hum[5991:-9].copy()
    elif event in ("off", "louder", "late"):
        hum[slice(6000) if event == "late" else span] *= 3 * (event == "louder")
    dirty = x + hum
    if event in ("nan", "flat"):
        dirty[span] = np.nan if event == "nan" else 2.0
    dirty[5999] += 1e4 * (event == "spike")
    out = stream(dirty)
    assert bench.snr(x[7000:], out[7000:]) > 30
    if event == "flat":
        assert (out[4100:6000] == 2).all()


@pytest.mark.parametrize("method", ["auto", "cosine", "bandpass", "delay", "subtraction"])
def test_detection_ignores_chunking_and_pickling(bench, method):
    x = 1e-4 * bench.signal("ecg", 6.0)
    dirty = x + 1e-4 * bench.hum(x, freq=60, levels={1: 4})
    whole = stream(dirty, method=method)
    assert np.std((whole - x)[4000:-100]) < 0.1 * np.std(dirty - x)
    live, parts = Stream("cancel_pli_lms", 1000.0, 1, method=method), []
    cuts = np.cumsum(np.random.default_rng(0).choice([1, 7, 230], 40))
    for chunk in np.split(dirty[None], cuts, axis=1):
        parts.append(live.push(chunk))
        live = pickle.loads(pickle.dumps(live))
    assert np.array_equal(np.hstack([*parts, live.flush()])[0, live.delay_samples :], whole)


def test_a_rate_too_low_is_refused():
    with pytest.raises(ValueError, match="line_freq=60 Hz cannot be represented"):
        Stream("cancel_pli_lms", 110.0, 1, line_freq=60)


def test_modulation_agrees_with_plain_powers():
    rng, orders, times = np.random.default_rng(0), np.array([1, 2, 5]), np.arange(12)
    carriers, data, scratch = rng.random((2, 4)), rng.standard_normal((2, 12)), np.empty((4, 12))
    gain, angle = (carriers[:, [k]] + carriers[:, [k + 1]] * times for k in (0, 2))
    powers, shapes = np.exp(1j * angle[..., None] * orders), rng.random((2, 6)).view(complex)
    wave, errors, valid = np.empty((2, 12)), np.empty((2, 3), complex), np.ones((2, 12), bool)
    _modulate(shapes, orders, carriers, scratch, wave)
    np.testing.assert_allclose(wave, gain * np.einsum("ck,ctk->ct", shapes, powers).real)
    root, trend = hann_without_trend(6)
    _demodulate(data, valid, shapes, orders, carriers, root, trend.T.copy(), scratch, errors)
    left = ((data - wave) * root) @ (np.eye(12) - trend @ trend.T) * root / 3
    np.testing.assert_allclose(errors, np.einsum("ct,ctk->ck", left, powers.conj()))


def test_a_second_grid_is_named(bench):
    x = bench.signal("white", 8.0)
    rows = np.array([x + bench.hum(x), x + bench.hum(x) + bench.hum(x, freq=60)])
    live = Stream("cancel_pli_lms", 1000.0, 2)
    with pytest.warns(RuntimeWarning, match="both 50 and 60 Hz"):
        live.push(rows)
    assert live.problems == {"second grid": [1]}


def test_the_predictor_agrees_with_a_mixture_of_matrix_kalman_filters():
    rng, agilities, switch = np.random.default_rng(0), (0.01, 0.3), 0.05
    predictor = Predictor(1, Habits(agilities, switch, 1e-200, 10), 1)
    predictor.restart(np.array([True]), 0.0, 2.0, 0.1)
    move = np.array([[1, 0.9], [0, 0.9]])
    means, covs, shares = np.zeros((2, 2)), np.array([np.diag([2, 0.1])] * 2), np.full(2, 0.5)
    for value, weight in zip(rng.standard_normal(30).cumsum(), rng.random(30), strict=True):
        predictor.advance(value - predictor.level, np.array([weight]), np.ones(1))
        for j in range(2):
            variance, error = covs[j, 0, 0] + 1 / weight, value - means[j, 0]
            shares[j] *= np.exp(-(error**2) / variance / 2) / np.sqrt(variance)
            means[j] += covs[j, 0] * error / variance
            covs[j] -= np.outer(covs[j, 0], covs[j, 0]) / variance
        flows = ((1 - switch) * np.eye(2) + switch / 2) * shares / shares.sum()
        expected, shares = move @ (flows.sum(axis=0) @ means), flows.sum(axis=1)
        flows /= shares[:, None]
        mixed = flows @ means
        apart = means[None] - mixed[:, None]
        covs = np.einsum("ji,jiab->jab", flows, covs + apart[..., None] * apart[..., None, :])
        means, covs = mixed @ move.T, move @ covs @ move.T + np.square(agilities)[:, None, None]
        np.testing.assert_allclose([predictor.level[0], predictor.slope[0]], expected)
