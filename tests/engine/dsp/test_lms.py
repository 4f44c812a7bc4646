import pickle

import numpy as np
import pytest

from mne_biosep.engine.dsp.lms import BASELINE_MEMORY_S, LMS, POWER_MEMORY_S, Stretch


def everywhere(x):
    return np.ones(x.size, bool)


def sinusoid(duration_s, sfreq, freq=50.0, phase=0.0):
    return np.cos(2 * np.pi * freq * np.arange(round(duration_s * sfreq)) / sfreq + phase)


def test_agrees_with_the_textbook_recursion():
    rng = np.random.default_rng(0)
    sfreq, n_taps, time_constant_s = 100.0, 7, 0.4
    primary, reference = rng.standard_normal((2, 900))
    learn = rng.random(900) < 0.8
    padded = np.concatenate([np.zeros(n_taps - 1), reference])
    weights, power, baseline, count, expected = np.zeros(n_taps), 0.0, 0.0, 0, []
    for i, wanted in enumerate(primary):
        taps = padded[i : i + n_taps]
        expected.append(weights @ taps)
        if learn[i]:
            count += 1
            error = wanted - expected[-1]
            power += (taps @ taps - power) / min(count, POWER_MEMORY_S * sfreq)
            baseline += (error - baseline) / min(count, BASELINE_MEMORY_S * sfreq)
            step = 4 / (time_constant_s * sfreq) / (taps @ taps + power)
            weights = weights + step * (error - baseline) * taps
    got = LMS(sfreq, n_taps, time_constant_s).run(primary, reference, learn)
    np.testing.assert_allclose(got, expected, atol=1e-12)


@pytest.mark.parametrize("sfreq", [500.0, 1925.926])
@pytest.mark.parametrize(("scale", "offset"), [(1.0, 0.0), (1e-6, 0.3)])
def test_the_time_constant_holds_at_any_rate_unit_and_offset(sfreq, scale, offset):
    hum = scale * sinusoid(2, sfreq, phase=1.0)
    lms = LMS(sfreq, round(0.04 * sfreq), 1.0)
    left = hum - lms.run(hum + offset, 7 * sinusoid(2, sfreq), everywhere(hum))
    at_one_second = left[round(0.96 * sfreq) : round(1.04 * sfreq)]
    assert np.std(at_one_second) / np.std(hum) == pytest.approx(1 / np.e, rel=0.06)


def test_the_notch_has_the_stated_width():
    beside = sinusoid(10, 1000, freq=50.5)
    lms = LMS(1000, 40, 1 / np.pi)  # 1 Hz wide
    left = beside - lms.run(beside, sinusoid(10, 1000), everywhere(beside))
    assert np.var(left[5000:]) / np.var(beside) == pytest.approx(0.5, rel=0.05)


def test_cutting_and_pickling_change_nothing():
    primary, reference = np.random.default_rng(1).standard_normal((2, 500))
    whole = LMS(100, 33, 1).run(primary, reference, everywhere(primary))
    lms, parts = LMS(100, 33, 1), []
    for part in np.split(np.arange(500), [1, 3, 40, 41, 300]):
        parts.append(lms.run(primary[part], reference[part], everywhere(part)))
        lms = pickle.loads(pickle.dumps(lms))
    np.testing.assert_array_equal(np.concatenate(parts), whole)


def test_warm_up_leaves_no_transient_and_skips_what_is_rejected():
    hum = sinusoid(8, 1000, phase=1.0)
    spoilt = hum.copy()
    spoilt[1000:2000] = 1e3
    stretch = Stretch(spoilt, sinusoid(8.04, 1000)[1:], spoilt == hum)
    (estimate,) = LMS(1000, 40, 0.5).run_offline([stretch], 4000)
    assert abs(estimate - hum).max() < 0.01


def test_a_silent_reference_explains_nothing():
    primary = np.arange(50.0)
    assert not LMS(100, 4, 1).run(primary, np.zeros(50), everywhere(primary)).any()


def test_a_reference_that_was_almost_silent_does_not_blow_the_estimate_up():
    hum = sinusoid(8, 1000, phase=1.0)
    reference = sinusoid(8, 1000)
    reference[:3000] = 1e-9 * np.random.default_rng(0).standard_normal(3000)
    estimate = LMS(1000, 40, 0.3).run(hum, reference, everywhere(hum))
    assert abs(estimate).max() < 4
    assert abs(estimate - hum)[-1000:].max() < 0.01


def test_learning_resumes_soon_after_an_artefact():
    hum, reference = sinusoid(15, 1000, phase=1.0), sinusoid(15, 1000)
    hum[2000:3000], reference[2000:3000] = 1e3 * np.random.default_rng(0).standard_normal((2, 1000))
    estimate = LMS(1000, 40, 0.3).run(hum, reference, everywhere(hum))
    assert abs(estimate - hum)[-1000:].max() < 0.01
