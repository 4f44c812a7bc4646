import numpy as np
import pytest

from mne_biosep.engine.dsp import synchronisation as sync
from mne_biosep.engine.recording import Channel


def rhythm(n_beats, seed, spread_s=0.04):
    return np.cumsum(np.random.default_rng(seed).normal(0.85, spread_s, n_beats))


@pytest.mark.parametrize("part", [slice(None), slice(3000, 3100)])
@pytest.mark.parametrize("drift", [0.0, -0.006])
def test_missed_and_false_beats_over_an_hour(part, drift):
    rng, true = np.random.default_rng(1), rhythm(4000, 0)
    seen = true[part][rng.random(true[part].size) < 0.85]
    own = np.sort(np.r_[seen + rng.normal(0, 0.002, seen.size), rng.choice(seen, 8) + 0.4])
    other = (true - 123.4) / (1 + drift)
    fit = sync.align_events(own, other, 0.01, sync.MIN_BEATS)
    assert abs(fit.to_own(other) - true)[part].max() < 0.002
    assert sync.first_slip_s(own, other, fit, sync.MIN_BEATS) is None


@pytest.mark.parametrize("spread_s", [0.0, 0.003, 0.01, 0.04])
def test_two_hearts_of_one_rate_are_not_aligned(spread_s):
    for seed in range(10):
        own, other = rhythm(40, seed, spread_s), rhythm(200, seed + 10, spread_s)
        with pytest.raises(sync.NoAlignment):
            sync.align_events(own, other, 0.01, sync.MIN_BEATS)


def test_a_drift_beyond_the_limit_is_refused():
    with pytest.raises(sync.NoAlignment, match=r"within 1\.00%"):
        sync.align_events(rhythm(200, 0), rhythm(200, 0) * 1.03, 0.01, sync.MIN_BEATS)


@pytest.mark.parametrize("sign", [1, -1])
def test_front_edges_of_noisy_bouncing_pulses(sign):
    data = 0.01 * np.random.default_rng(0).standard_normal(5000)
    assert not sync.pulse_times(data, 1000).size
    for start in (1000, 1012, 3500):
        data[start : start + 10] += 1
    data[2000:2100] = np.nan
    np.testing.assert_allclose(sync.pulse_times(3 + sign * data, 1000), [0.9995, 3.4995], atol=1e-4)


def test_resampling_keeps_the_band_and_folds_nothing_into_it():
    fit, times = sync.Alignment(-1.0, 0.001, 0, 0.0), np.arange(20_000) / 4000
    lead = Channel.of(np.sin(2 * np.pi * 20 * times) + np.sin(2 * np.pi * 470 * times))
    got = sync.resample_onto(lead, 4000, fit, 1500, 500)
    expected = np.sin(2 * np.pi * 20 * (np.arange(1500) / 500 + 1) / 1.001)
    np.testing.assert_allclose(got, expected, atol=1e-3)
