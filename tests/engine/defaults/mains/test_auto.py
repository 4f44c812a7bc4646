import pickle

import numpy as np
import pytest
from scipy import signal

from mne_biosep.engine.defaults.mains.auto import AutoMains
from mne_biosep.engine.recording import Channel, Recording


def clean(x, sfreq=1000.0, model=None, pieces=None, rejected=None, **options):
    channels = [Channel.of(row) for row in np.atleast_2d(x)]
    if pieces is not None or rejected is not None:
        spans = channels[0].pieces if pieces is None else pieces
        bad = np.array(rejected or [], np.int64).reshape(-1, 2)
        channels = [Channel("0", "emg", channel.data, spans, bad) for channel in channels]
    outcome = AutoMains()._clean(Recording(sfreq, channels, **options), model)
    return np.reshape([channel.data for channel in channels], np.shape(x)), outcome


def epochs(size, *signals):
    """Cut signals alike, at places that leave the phase unrelated from piece to piece."""
    starts = np.random.default_rng(0).permutation(signals[0].size // (size + 37)) * (size + 37)
    index, edges = (starts[:, None] + np.arange(size)).ravel(), np.arange(starts.size + 1) * size
    return np.column_stack([edges[:-1], edges[1:]]), *(x[index] for x in signals)


@pytest.mark.parametrize(("kind", "least"), [("emg", 30), ("ecg", 45), ("eeg", 30)])
@pytest.mark.parametrize("freq", [49.5, 50.0, 60.0, 60.6])
def test_follows_drift_with_the_clock_off(bench, kind, least, freq):
    x = bench.signal(kind)
    swell = 1 + 0.1 * np.sin(np.arange(x.size) / 2500)
    out, _ = clean(x + swell * bench.hum(x, freq=freq, drift_hz=0.04))
    assert bench.snr(x, out) > least


@pytest.mark.parametrize(
    ("sfreq", "freq"), [(500.0, 16.7), (4000.0, 400.0), (128.0, 60.0), (1925.926, 50.0)]
)
def test_other_grids_and_rates(bench, sfreq, freq):
    x = bench.signal("white", 20.0, sfreq)
    out, _ = clean(x + bench.hum(x, sfreq, 1.003 * freq, {1: 4}), sfreq, line_freq=freq)
    assert bench.snr(x, out) > 24


@pytest.mark.parametrize(
    ("sfreq", "freq", "levels"),
    [
        (250.0, 60.0, {1: 4, 3: 1.2, 5: 0.5}),  # at 70 and 50 Hz
        (250.0, 50.03, {1: 4, 3: 1.2}),  # next to the second harmonic
        (500.0, 50.02, {1: 4, 5: 1}),  # on Nyquist
        (500.0, 50.35, {1: 4, 5: 1}),  # just beyond it
        (2000.0, 60.0, {1: 4, 17: 0.3, 23: 0.3}),  # at 980 and 620 Hz
        (2000.0, 50.0, {order: 4 / order for order in range(1, 18)}),
        (1000.0, 60.0, {3: 2, 5: 1}),  # the amplifier has notched the fundamental
    ],
)
def test_harmonics_wherever_they_fall(bench, sfreq, freq, levels):
    x = bench.signal("ecg", 20.0, sfreq)
    assert bench.snr(x, clean(x + bench.hum(x, sfreq, freq, levels, 0.02), sfreq)[0]) > 38


def test_harmonics_that_go_their_own_ways(bench):
    x, times = bench.signal("ecg"), np.arange(20_000) / 1000
    hum = sum(
        (1 + 0.3 * np.sin(times / k + k)) * bench.hum(x, levels={k: 4 / k}) for k in (1, 3, 5)
    )
    assert bench.snr(x, clean(x + hum)[0]) > 42


def test_only_the_harmonics_asked_for_go(bench):
    x = bench.signal("white")
    out, _ = clean(x + bench.hum(x), harmonics=(3,))
    assert bench.snr(x, out - bench.hum(x, levels={1: 4})) > 30
    out, outcome = clean(x + bench.hum(x), harmonics=(2,))
    assert np.array_equal(out, x + bench.hum(x))
    assert "given harmonics" in outcome.channels[0].action


def test_a_harmonic_aliased_to_dc_is_reported(bench):
    x = bench.signal("white", 10.0, 250.0)
    (warning,) = clean(x + bench.hum(x, 250.0), 250.0, harmonics=(1, 5))[1].warnings
    assert "harmonics [5]" in warning


@pytest.mark.parametrize(("kind", "least"), [("emg", 26), ("ecg", 42)])
@pytest.mark.parametrize("change", ["louder", "off", "samples lost"])
def test_sudden_changes(bench, kind, least, change):
    x = bench.signal(kind)
    hum = bench.hum(x, freq=50.2)
    if change == "samples lost":
        hum[7013:13_501] = hum[7020:13_508]
    else:
        hum[7013:13_501] *= 2.5 if change == "louder" else 0
    assert bench.snr(x, clean(x + hum)[0]) > least


def test_a_fast_swell_is_followed(bench):
    x = bench.signal("emg")
    hum = bench.hum(x) * np.interp(np.arange(x.size), [9000, 9400], [1, 3])
    assert bench.snr(x, clean(x + hum)[0]) > 23


@pytest.mark.parametrize("level", [0.3, 300])
def test_no_notch(bench, level):
    x = bench.signal("white", 60.0)
    out, _ = clean(x + bench.hum(x, levels={1: level}, drift_hz=0.03))
    freqs, (before, after) = signal.welch(np.array([x, out]), 1000, nperseg=2000)
    assert np.abs(10 * np.log10(after / before))[abs(freqs - 50) < 5].max() < (
        2 if level < 1 else 6
    )


def test_a_rhythm_beside_the_mains_stays(bench):
    x = 0.3 * bench.signal("white")
    out, _ = clean(x + bench.hum(x, freq=47, levels={1: 1}) + bench.hum(x))
    assert bench.amplitude(out, 47) == pytest.approx(1, abs=0.05)
    assert bench.amplitude(out, 50) < 0.02


def test_no_ringing_around_a_burst_or_a_spike(bench):
    x = 0.01 * bench.signal("white")
    x[8000:8300] *= 1000
    x[12_000] = 500
    assert abs(clean(x + bench.hum(x))[0] - x).max() < 0.01


def test_no_transient_at_the_ends(bench):
    x = bench.signal("ecg")
    error = clean(x + bench.hum(x, freq=50.3, drift_hz=0.03))[0] - x
    assert max(abs(error[:100]).max(), abs(error[-100:]).max()) < 0.02


def test_a_pure_sine_vanishes(bench):
    assert abs(clean(bench.hum(np.zeros(5000), freq=60.013))[0]).max() < 1e-3


@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e9, 0), (-1, 0), (1e-5, 0.3)])
def test_unit_sign_and_offset(bench, scale, offset):
    x = bench.signal("emg", 10.0)
    x += bench.hum(x, drift_hz=0.03)
    np.testing.assert_allclose(
        (clean(x * scale + offset)[0] - offset) / scale, clean(x)[0], atol=1e-5
    )


@pytest.mark.parametrize("line_freq", [None, 50.0])
def test_without_mains_nothing_changes(bench, line_freq):
    rows = np.array([bench.signal(kind) for kind in ("emg", "ecg", "eeg")] + [np.ones(20_000)])
    out, outcome = clean(rows, line_freq=line_freq)
    assert np.array_equal(out, rows)
    assert not outcome.warnings
    assert {(c.action, c.warnings) for c in outcome.channels} == {
        ("no mains found, left unchanged", ())
    }


def test_a_channel_with_mains_helps_the_faint_and_spares_the_clean(bench):
    rows = np.array([bench.signal("white", 8.0, seed=seed) for seed in range(3)])
    rows += np.outer([4, 0.125, 0], bench.hum(rows, levels={1: 1}))
    assert np.array_equal(clean(rows[1])[0], rows[1])
    out, _ = clean(rows)
    assert bench.amplitude(out[1], 50) < 0.03
    assert np.array_equal(out[2], rows[2])


def test_the_wrong_grid_is_pointed_out(bench):
    x = bench.signal("emg")
    x += bench.hum(x, freq=60)
    out, outcome = clean(x, line_freq=50.0)
    assert np.array_equal(out, x)
    assert "Pass line_freq=60" in outcome.warnings[0]


def test_what_is_found_is_reported(bench):
    x = bench.signal("ecg")
    (channel,) = clean(x + bench.hum(x, freq=50.2, drift_hz=0.05))[1].channels
    assert channel.found == pytest.approx({"line_freq_hz": 50.2, "amplitude": 4}, abs=0.02)
    freq, amplitude = channel.traces["mains_hz"], channel.traces["mains_amplitude"]
    np.testing.assert_allclose(freq.values, 50.2 + 0.05 * np.sin(freq.samples / 3000), atol=0.01)
    np.testing.assert_allclose(amplitude.values, 4, atol=0.02)


def test_a_harmonic_that_turns_round_is_still_found(bench):
    x = bench.signal("white", 60.0)
    third = bench.hum(x, levels={3: 1}) * np.cos(np.linspace(0, 2 * np.pi, x.size))
    assert bench.snr(x, clean(x + third + bench.hum(x, levels={1: 4}))[0]) > 22


def test_a_rejected_span_is_cleaned_but_not_learned_from(bench):
    x = bench.signal("white")
    dirty = x + bench.hum(x)
    spoilt = dirty.copy()
    spoilt[6000:10_000] += bench.hum(x[:4000], freq=50.1)
    plain, out = (clean(data, rejected=[(6000, 10_000)])[0] for data in (dirty, spoilt))
    np.testing.assert_allclose(np.delete(out - plain, np.s_[6000:10_000]), 0, atol=0.01)
    assert bench.snr(x[6000:10_000], out[6000:10_000]) > 15


@pytest.mark.parametrize(("size", "least"), [(250, 18), (500, 20), (2000, 25)])
def test_epochs_with_unrelated_phases(bench, size, least):
    x = bench.signal("white", 30.0)
    pieces, x, hum = epochs(size, x, bench.hum(x, freq=50.4))
    assert bench.snr(x, clean(x + hum, pieces=pieces)[0]) > least


def test_scraps_are_left_with_a_warning(bench):
    x = bench.signal("white")
    x += bench.hum(x)
    x[[5000, 5020]] = np.nan
    out, outcome = clean(x)
    assert np.array_equal(out[5001:5020], x[5001:5020])
    assert "shorter than 60 ms" in outcome.channels[0].warnings[0]


@pytest.mark.parametrize("cause", ["gaps", "rejected"])
def test_too_little_data_is_not_called_clean(bench, cause):
    x = bench.hum(np.zeros(5000))
    if cause == "gaps":
        x[::90] = np.nan
    outcome = clean(x, rejected=[(0, 5000)] if cause == "rejected" else None)[1]
    assert "too little data" in outcome.channels[0].warnings[0]


@pytest.fixture(scope="module")
def model(bench):
    x = bench.signal("emg")
    return pickle.loads(pickle.dumps(clean(x + bench.hum(x, freq=50.3))[1].model))


@pytest.mark.parametrize(("size", "level"), [(150, 1), (500, 1), (500, 0.15), (2000, 1)])
def test_a_model_cleans_one_short_epoch(bench, model, size, level):
    x = bench.signal("white", size / 1000, seed=1)
    out, _ = clean(x + level * bench.hum(x, freq=50.3), model=model)
    assert bench.snr(x, out) > 10 * np.log10(size / 15)


def test_a_model_does_no_harm_elsewhere(bench, model):
    x = bench.signal("emg", 30.0, seed=2)
    changed = [not np.array_equal(clean(e, model=model)[0], e) for e in np.split(x, 30)]
    assert sum(changed) <= 1
    assert bench.snr(x, clean(x + bench.hum(x, freq=60), model=model)[0]) > 30


def test_real_mains_leaves_neither_peak_nor_hole(shared):
    for file in sorted((shared / "corpus" / "mains").glob("*.npz")):
        sfreq, x = float(np.load(file)["sfreq"]), np.load(file)["data"][-1].astype(float)
        freqs, power = signal.welch(clean(x, sfreq)[0], sfreq, nperseg=int(4 * sfreq))
        away = abs(freqs - 50)
        assert 0.6 < power[away <= 1].mean() / power[(away >= 2) & (away <= 6)].mean() < 1.7
