import numpy as np
import pytest

from mne_biosep.engine.dsp.stages import average_weights
from mne_biosep.engine.published.dotsinsky.subtraction import Subtraction, _Procedure
from mne_biosep.engine.published.yacoub.bandpass import Bandpass
from mne_biosep.engine.published.yacoub.cosine import Cosine, _cancel_lines
from mne_biosep.engine.published.yacoub.delay import Delay
from mne_biosep.engine.recording import Channel, Recording


def clean(method, x, sfreq=1000.0, kind="ecg", model=None, **options):
    channel = Channel.of(x, kind)
    outcome = method._clean(Recording(sfreq, [channel], **options), model)
    return channel.data, outcome


@pytest.mark.parametrize(
    ("method", "kind", "least"),
    [
        (Cosine(), "white", 17),
        (Bandpass(), "white", 13),
        (Delay(), "white", 5),
        (Subtraction(), "ecg", 20),
    ],
)
@pytest.mark.parametrize(
    ("sfreq", "freq"), [(250.0, 60), (360.0, 50), (1925.926, 50), (4000.0, 60)]
)
def test_mains_goes_from_the_first_sample_to_the_last(bench, method, kind, least, sfreq, freq):
    x = 2e-4 * bench.signal(kind, 10.0, sfreq)
    out = clean(method, 0.3 + x + 2e-4 * bench.hum(x, sfreq, freq, {1: 2}), sfreq)[0] - 0.3
    assert bench.snr(x, out) > least
    for end in (slice(round(sfreq / 5)), slice(-round(sfreq / 5), None)):
        assert bench.amplitude((out - x)[end], freq, sfreq) < 0.15 * 4e-4


@pytest.mark.parametrize("method", [Cosine(), Bandpass()])
@pytest.mark.parametrize(("harmonics", "gone"), [(None, {1, 3}), ((5,), {5}), ((1, 11), {1, 11})])
def test_the_listed_harmonics_go(bench, method, harmonics, gone):
    x = bench.hum(np.zeros(6000), freq=60, levels=dict.fromkeys([1, 3, 5, 11], 1))
    out, _ = clean(method, x, harmonics=harmonics)
    left = [bench.amplitude(out, 60 * order) for order in (1, 3, 5, 11)]
    np.testing.assert_allclose(left, [order not in gone for order in (1, 3, 5, 11)], atol=0.05)


def test_the_notch_has_the_stated_width(bench):
    out, _ = clean(
        Cosine(bandwidth_hz=4), bench.hum(np.zeros(5000), freq=52, levels={1: 1}), line_freq=50
    )
    assert bench.amplitude(out[1000:], 52) == pytest.approx(0.5**0.5, abs=0.03)


def test_cosine_is_the_papers_transversal_filter():
    x, cycles, n_taps, step = np.random.default_rng(0).standard_normal(400), [0.05, 0.15], 40, 0.02
    weights, expected = np.zeros(n_taps), []
    for i, value in enumerate(x):
        taps = np.cos(2 * np.pi * np.outer(i - np.arange(n_taps), cycles)).sum(axis=1)
        expected.append(value - weights @ taps)
        weights += 2 * step / n_taps * expected[-1] * taps
    turns = np.exp(2j * np.pi * np.array(cycles))
    _cancel_lines(x, np.ones(x.size, bool), np.zeros(2, complex), 0.0, turns, step, 0.0)
    np.testing.assert_allclose(x, expected, atol=1e-12)


def test_subtraction_is_the_textbook_procedure(bench):
    x, period, reach = 2e-4 * bench.signal("ecg", 4.0), 20, 10
    x += 2e-4 * bench.hum(x, freq=50.1)
    procedure = _Procedure(1, 1 / period, 1.2e-4)
    got = procedure.push(x[None].copy(), np.ones((1, x.size), bool), None)[0, period + reach :]
    calm = abs(np.roll(x, period) - 2 * x + np.roll(x, -period)) < 1.2e-4
    averaged = np.convolve(x, average_weights(period), "same")
    linear = np.convolve(calm, np.ones(2 * reach + 1), "same") == 2 * reach + 1
    settled = np.convolve(linear, np.ones(period + 2))[: x.size] == period + 2
    assert 0.3 < linear.mean() < 0.95
    for i in range(1000, got.size):
        source = i
        if not linear[i]:
            oldest = np.flatnonzero(settled[:i])[-1] - period - 1
            source = oldest + (i - oldest) % period
        assert got[i] == pytest.approx(x[i] - (x - averaged)[source], abs=1e-12)


def test_subtraction_keeps_the_qrs(bench):
    x = 2e-4 * bench.signal("ecg", 10.0)
    out, outcome = clean(Subtraction(), x + 2e-4 * bench.hum(x, freq=60))
    assert np.ptp(out) == pytest.approx(np.ptp(x), rel=0.02)
    assert not outcome.channels[0].warnings


@pytest.mark.parametrize(
    ("scale", "kind", "text"), [(200, "ecg", "in volts"), (1e-6, "emg", "for ECG")]
)
def test_subtraction_warns_of_the_wrong_signal(bench, scale, kind, text):
    outcome = clean(Subtraction(), scale * bench.signal("ecg", 5.0), kind=kind, line_freq=50)[1]
    assert text in outcome.channels[0].warnings[0]


def test_the_frequency_comes_from_the_data_or_a_model(bench):
    x = bench.signal("white", 5.0)
    out, outcome = clean(Cosine(), x)
    assert np.array_equal(out, x)
    assert "pass line_freq" in outcome.warnings[0]
    model = clean(Cosine(), x + bench.hum(x, freq=60))[1].model
    assert clean(Cosine(), x, model=model)[1].channels[0].found == {"line_freq_hz": 60}
    assert "Pass line_freq=50" in clean(Cosine(), x + bench.hum(x), line_freq=60)[1].warnings[0]


@pytest.mark.parametrize(
    ("method", "harmonics", "text"),
    [
        (Delay(), (1,), "cannot honour harmonics"),
        (Subtraction(), (1,), "cannot honour harmonics"),
        (Cosine(), (10,), "harmonic 10 of 50 Hz falls on 500 Hz"),
        (Cosine(bandwidth_hz=90), None, "bandwidth_hz=90 is too wide"),
        (Bandpass(band_hz=120), None, "band_hz=120 reaches past"),
    ],
)
def test_what_cannot_be_done_is_refused(method, harmonics, text):
    with pytest.raises(ValueError, match=text):
        clean(method, np.zeros(2000), line_freq=50, harmonics=harmonics)
