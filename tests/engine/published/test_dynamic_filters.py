import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.fft import dct, idct
from scipy.signal import savgol_coeffs

from mne_biosep.engine.method import LiveSetup
from mne_biosep.engine.published.christov.dynamic import Dynamic
from mne_biosep.engine.published.christov.fine_tuned import FineTuned
from mne_biosep.engine.published.christov.hybrid_dct import HybridDCT
from mne_biosep.engine.published.christov.hybrid_wavelet import HybridWavelet
from mne_biosep.engine.published.christov.realtime import Realtime, _Triggered
from mne_biosep.engine.published.christov.residual_ratio import ResidualRatio
from mne_biosep.engine.published.christov.wings.method import Control
from mne_biosep.engine.published.christov.wings.steering import Features
from mne_biosep.engine.published.christov.wings_1999 import Wings1999
from mne_biosep.engine.published.dotsinsky.tremor import Tremor
from mne_biosep.engine.recording import Channel, Recording
from mne_biosep.metrics import snr_db
from mne_biosep.simulation import simulate_ecg, simulate_emg

IN_VOLTS = [FineTuned, Realtime, Tremor]
ANY_UNIT = [Wings1999, ResidualRatio, HybridDCT, HybridWavelet]
LIVE = [*IN_VOLTS, *ANY_UNIT, Dynamic]


@cache
def parts(sfreq=1000.0):
    ecg = simulate_ecg(14, sfreq)
    noise = simulate_emg(14, sfreq, pattern="steady")[0]
    return ecg.data[0], 40e-6 * noise / noise.std(), ecg.beats


def clean(method, x, sfreq=1000.0, line_freq=50.0):
    channel = Channel.of(x)
    outcome = method._clean(Recording(sfreq, [channel], line_freq=line_freq))
    return channel.data, outcome.channels[0]


def push(live, x):
    return live.push(x.copy(), np.ones(x.shape, bool), None)


@pytest.mark.parametrize("method", [*IN_VOLTS, *ANY_UNIT])
@pytest.mark.parametrize(("sfreq", "line_freq"), [(250.0, 60.0), (1925.926, 50.0), (4000.0, None)])
def test_noise_falls_at_any_rate(method, sfreq, line_freq):
    ecg, noise, _ = parts(sfreq)
    out, _ = clean(method(), ecg + noise, sfreq, line_freq)
    assert snr_db(ecg, out) > snr_db(ecg, ecg + noise) + 4


@pytest.mark.parametrize("sfreq", [500.0, 1925.926, 10_000.0])
def test_dynamic_keeps_the_emg_and_the_published_floor(sfreq):
    ecg, emg, _ = parts(sfreq)
    out, outcome = clean(Dynamic(), ecg + emg, sfreq)
    assert snr_db(emg, out) > 3
    assert 0.007 < outcome.traces["window_s"].values.min() < 0.017
    loaded = clean(Dynamic(), ecg + 6 * emg, sfreq)[1].traces["window_s"].values
    assert 0.017 < loaded.min() < 0.026


@pytest.mark.parametrize("method", [*ANY_UNIT, Dynamic])
def test_unit_does_not_matter(method):
    x = sum(parts()[:2])
    scaled, plain = clean(method(), 1e6 * x)[0], clean(method(), x)[0]
    np.testing.assert_allclose(scaled / 1e6, plain, rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", IN_VOLTS)
@pytest.mark.parametrize("scale", [1e3, 1e-3])
def test_another_unit_is_refused_until_it_is_stated(method, scale):
    x = sum(parts()[:2])
    with pytest.raises(ValueError, match=rf"thresholds in volts.*{method.__name__}\(unit_v=1e-3\)"):
        clean(method(), scale * x)
    with pytest.warns(RuntimeWarning, match="thresholds in volts"):
        push(method()._start(LiveSetup(1000.0, 1)), scale * x[None])
    stated = clean(method(unit_v=1 / scale), scale * x)[0]
    np.testing.assert_allclose(stated / scale, clean(method(), x)[0], rtol=0, atol=1e-9)


def test_one_implausible_channel_gets_a_warning():
    x = sum(parts()[:2])
    outcome = FineTuned()._clean(Recording(1000.0, [Channel.of(x), Channel.of(1e3 * x)]))
    assert [len(channel.warnings) for channel in outcome.channels] == [0, 1]


def test_fine_tuned_leaves_a_quiet_qrs_alone_and_reports_its_course():
    ecg, _, beats = parts()
    out, outcome = clean(FineTuned(), ecg)
    at = np.round(beats[1:-1] * 1000).astype(int)
    assert np.mean(out[at] == ecg[at]) > 0.9
    wings, window, cutoff = (
        outcome.traces[key].values for key in ("wings", "window_s", "cutoff_hz")
    )
    assert wings.max() <= 1e-20
    assert (window.min(), window.max()) == (0.001, 0.081)
    assert cutoff.min() == pytest.approx(13.2, abs=0.2)
    assert cutoff[wings.argmin()] == 500


def test_an_artefact_spoils_only_its_surroundings():
    x = sum(parts()[:2])
    spoilt = x + 0.5 * (abs(np.arange(x.size) - 7000) < 20)
    assert snr_db(clean(FineTuned(), x)[0][8000:], clean(FineTuned(), spoilt)[0][8000:]) > 35


def test_realtime_filters_only_the_noisy_stretch():
    ecg, noise, _ = parts()
    x = ecg + noise * (abs(np.arange(ecg.size) - 7000) < 2000)
    changed = clean(Realtime(), x)[0] != x
    assert changed[5400:9000].all()
    assert not changed[600:4900].any()
    assert not changed[9600:].any()


def test_trigger_waits_and_does_not_count_the_qrs():
    noise = np.repeat([0.0, 2, 0, 2, 0, 2], [12, 4, 1, 8, 9, 2])[None]
    flatness = np.ones(noise.shape)
    flatness[0, 18:20] = 0
    rule = _Triggered(lambda features: np.ones(noise.shape, np.int32), 1, 1.0, 5, 10)
    assert rule(Features(flatness, noise))[0].tolist() == [1] * 9 + [0] * 14 + [1] * 13


def test_residual_ratio_smooths_the_qrs_more_in_more_noise():
    ecg, noise, _ = parts()
    quiet, noisy = (
        clean(ResidualRatio(), ecg + g * noise)[1].traces["window_s"] for g in (0.003, 3)
    )
    assert quiet.values.min() < 0.013 < 0.02 < noisy.values.min()
    assert quiet.values.max() == noisy.values.max() == 0.031


@pytest.mark.parametrize("mode", ["hard", "soft"])
def test_sliding_dct_is_the_mean_over_all_frames(mode):
    x, total = np.random.default_rng(0).standard_normal(300), np.zeros(300)
    for start in range(300 - 63):
        y = dct(x[start : start + 64], norm="ortho")
        gain = (abs(y) > 1) * (1 if mode == "hard" else 1 - 1 / abs(y))
        total[start : start + 64] += idct(y * np.r_[1, gain[1:]], norm="ortho") / 64
    got = HybridDCT(mode=mode)._denoise(x, np.ones(300), 400.0)
    np.testing.assert_allclose(got[64:-64], total[64:-64], atol=1e-12)


@pytest.mark.parametrize("method", [HybridDCT, HybridWavelet])
def test_transforms_reconstruct_across_blocks(method):
    x = np.random.default_rng(0).standard_normal(17_000)
    np.testing.assert_allclose(method()._denoise_piece(x, 0 * x, 250.0), x, atol=1e-9)


def test_tremor_follows_the_paper_at_its_own_rate():
    x = sum(parts(250.0)[:2])
    y = np.convolve(x, np.full(5, 0.2), "same")
    restored = y - 0.3 * (np.roll(y, 2) - 2 * y + np.roll(y, -2))
    bends = np.flatnonzero(abs(np.roll(y, 5) - 2 * y + np.roll(y, -5)) >= 0.12e-3)
    out = clean(Tremor(), x, 250.0)[0]
    for i in range(50, 800):
        n = np.clip(abs(bends - i).min() - 1, 1, 15)
        expected = savgol_coeffs(2 * n + 1, 2) @ restored[i - n : i + n + 1]
        assert out[i] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(("sfreq", "line_freq"), [(250.0, 60.0), (1925.926, 50.0)])
def test_tremor_finds_and_removes_the_mains(sfreq, line_freq):
    ecg = parts(sfreq)[0]
    hum = 3e-4 * np.cos(2 * np.pi * line_freq * np.arange(ecg.size) / sfreq + 1)
    left = clean(Tremor(), ecg + hum, sfreq, None)[0] - clean(Tremor(), ecg, sfreq, line_freq)[0]
    assert abs(left[round(sfreq / 5) : -round(sfreq / 5)]).max() < 1e-9


@pytest.mark.parametrize("method", LIVE)
def test_stream_is_near_offline_however_it_is_cut(method):
    ecg, noise, _ = parts()
    x = np.array([ecg + noise, noise / 2 - ecg])
    live = method()._start(LiveSetup(1000.0, 2))
    whole, delay = push(pickle.loads(pickle.dumps(live)), x), live.delay_samples
    cuts = np.unique(np.r_[1:5, np.random.default_rng(0).integers(1, x.shape[1], 300)])
    assert np.array_equal(np.hstack([push(live, part) for part in np.split(x, cuts, 1)]), whole)
    assert delay <= {HybridDCT: 285, HybridWavelet: 615}.get(method, 260)
    offline = clean(method(), x[0])[0]
    assert np.std(whole[0, 3000 + delay :] - offline[3000:-delay]) < noise.std() / 5


@pytest.mark.parametrize("method", [HybridDCT(), HybridDCT(frame_s=0.4), HybridWavelet()])
def test_hybrid_stream_equals_offline_on_the_same_course(method):
    sfreq, lag, channel = 400.0, 42, Channel.of(sum(parts(400.0)[:2])[:2000])
    x, control = channel.data[None].copy(), method._steer(channel, sfreq, 50.0)
    late = Control(*(np.roll(track, lag)[None] for track in control))
    stage = method._live_filter(1, sfreq, lag)
    got = stage.push(x, np.ones(x.shape, bool), late)[0, stage.delay :]
    method._filter(channel, control, sfreq)
    np.testing.assert_allclose(got[400:], channel.data[400 : got.size], rtol=0, atol=1e-12)


def test_residual_ratio_stream_follows_a_change_of_noise():
    ecg, noise, _ = parts()
    halves = [ecg + gain * noise for gain in (3, 0.003)]
    live = ResidualRatio()._start(LiveSetup(1000.0, 1))
    for x in halves:
        got, offline = push(live, x[None])[0, live.delay_samples :], clean(ResidualRatio(), x)[0]
        settled = slice(12_000, got.size)
        assert np.std(got[settled] - offline[settled]) < np.std((x - offline)[settled]) / 5


@pytest.mark.parametrize(
    ("method", "change"),
    [
        (FineTuned, {"quiet_v": 1.0}),
        (FineTuned, {"min_window_s": "short"}),
        (Wings1999, {"min_window_s": 0.1}),
        (Realtime, {"trigger_v": 0}),
        (ResidualRatio, {"max_qrs_window_s": 0.04}),
        (HybridDCT, {"mode": "firm"}),
        (HybridWavelet, {"wavelet": "bior2.2"}),
        (Tremor, {"window_s": -1}),
        (Dynamic, {"max_window_s": np.nan}),
    ],
)
def test_bad_parameters_are_named(method, change):
    with pytest.raises(ValueError, match=f"{method.__name__}: {next(iter(change))} must"):
        replace(method(), **change)
