"""The published and the customary methods, each against what defines it."""

import pickle
from functools import cache

import numpy as np
import pytest
import pywt
from scipy import signal

from mne_biosep import Stream, methods
from mne_biosep.engine.published.nitzken import morlet_scales
from mne_biosep.engine.recording import Channel, Recording
from mne_biosep.metrics import snr_db
from mne_biosep.simulation import simulate_ecg, simulate_emg

AT_BEATS = ["Template", "Gating", "SWT", "LocalWavelet", "GlobalWavelet"]
#: The least gain in decibels above 10 Hz, on the mixture below.
GAINS = {
    "Template": 14,
    "Gating": 10,
    "SWT": 10,
    "LocalWavelet": 10,
    "GlobalWavelet": 10,
    "Highpass": 8,
    "ReferenceLMS": 14,
    "BandpassLMS": 5,
    "MatchingPursuit": 6,
}


@cache
def parts(sfreq=1000.0, duration_s=20, **heart):
    ecg = simulate_ecg(duration_s, sfreq, **heart)
    emg = simulate_emg(duration_s, sfreq, amplitude_v=4e-5, pattern="steady")[0]
    return emg, ecg.data[0], ecg.beats * sfreq


def clean(method, data, sfreq=1000.0, beats=None, lead=None, model=None):
    channel, lead = Channel.of(data), None if lead is None else Channel.of(lead, "ecg", "II")
    outcome = method._clean(Recording(sfreq, [channel], lead, beats), model)
    return channel.data, outcome


def gain(emg, before, after, sfreq=1000.0):
    sos = signal.butter(4, 10, "high", fs=sfreq, output="sos")
    emg, before, after = signal.sosfiltfilt(sos, [emg, before, after])
    return snr_db(emg, after) - snr_db(emg, before)


def streamed(method, rows, sfreq=1000.0, **options):
    stream = Stream("remove_ecg_from_emg", sfreq, len(rows), method=method, **options)
    delay = stream.delay_samples
    return np.hstack([stream.push(rows), stream.flush()])[0, delay:], delay / sfreq


@pytest.mark.parametrize(
    ("method", "sfreq", "delay_s"),
    [
        (methods.Gating(), 1000.0, 0.3),
        (methods.Gating(fill="rms", width_s=0.2), 500.0, 0.43),
        (methods.SWT(), 1925.926, 0.6),
    ],
)
def test_stream_at_beats_is_near_offline(method, sfreq, delay_s):
    emg, ecg, _ = parts(sfreq, 16)
    got, late_s = streamed(method, [emg + ecg], sfreq)
    offline, outcome = clean(method, emg + ecg, sfreq)
    settled, removed = slice(round(10 * sfreq), -round(sfreq)), emg + ecg - offline
    assert late_s == pytest.approx(delay_s, abs=0.02)
    # A template is centred to one sample of 6 ms, so two searches can differ by that in all beats.
    moved = [outcome.beats + ms * sfreq / 1000 for ms in range(-6, 7)]
    errors = [np.std((got - clean(method, emg + ecg, sfreq, at)[0])[settled]) for at in moved]
    assert min(errors) < np.std(removed[settled]) / 20


def test_gating_stream_gates_only_at_the_beats_of_a_lead():
    emg, ecg, beats = parts(1000.0, 16)
    assert np.array_equal(streamed("gating", [emg])[0], emg)
    changed = np.flatnonzero(streamed("gating", [emg, ecg], ecg_channel=1)[0] != emg)
    distances = abs(changed[:, None] - beats)
    assert distances.min(axis=1).max() < 60
    assert (distances < 60).sum(axis=0)[(beats > 8000) & (beats < 15_500)].min() == 100


@pytest.mark.parametrize("name", GAINS)
def test_alike_at_any_rate(name):
    gains = []
    for sfreq in (500.0, 1925.926, 10_000.0):
        emg, ecg, beats = parts(sfreq, 10)
        got, outcome = clean(getattr(methods, name)(), emg + ecg, sfreq, beats, ecg)
        assert not outcome.channels[0].warnings
        gains.append(gain(emg, emg + ecg, got, sfreq))
    assert min(gains) > GAINS[name]
    assert np.ptp(gains) < 4


@pytest.mark.parametrize("name", GAINS)
def test_unit_sign_and_offset_do_not_matter(name):
    (emg, ecg, beats), method = parts(), getattr(methods, name)()
    plain, _ = clean(method, emg + ecg, beats=beats, lead=ecg)
    other, _ = clean(method, 3e5 - 1e6 * (emg + ecg), beats=beats, lead=ecg + 0.1)
    offset = 0 if name in ("Highpass", "SWT") else 3e5
    np.testing.assert_allclose((offset - other) / 1e6, plain, atol=1e-8)


@pytest.mark.parametrize("name", AT_BEATS)
def test_no_beats_is_said_and_nothing_changes(name):
    emg = parts()[0]
    got, outcome = clean(getattr(methods, name)(), emg)
    np.testing.assert_array_equal(got, emg)
    assert "No heartbeats were found" in outcome.channels[0].warnings[0]


def test_a_stretch_without_beats_is_said():
    emg, ecg, beats = parts()
    _, outcome = clean(methods.Gating(), emg + ecg, beats=beats[beats < 10_000])
    assert "No heartbeats were found in 1" in outcome.channels[0].warnings[0]


@pytest.mark.parametrize("name", ["Template", "LocalWavelet", "GlobalWavelet"])
def test_two_beats_are_too_few_to_learn_from_but_enough_with_a_model(name):
    (emg, ecg, beats), method = parts(), getattr(methods, name)()
    model = pickle.loads(pickle.dumps(clean(method, emg + ecg, beats=beats)[1].model))
    start = int(beats[3]) - 400
    short, two = slice(start, start + 1700), beats[3:5] - start
    dirty = (emg + ecg)[short]
    assert "Fewer than 4" in clean(method, dirty, beats=two)[1].channels[0].warnings[0]
    assert gain(emg[short], dirty, clean(method, dirty, beats=two, model=model)[0]) > 8


@pytest.mark.parametrize("interval", [900.37, 450.37])
def test_template_removes_a_repeating_wave_between_samples_and_at_a_fast_rate(interval):
    beats, at = np.arange(30.2, 20_000, interval), np.arange(20_000)
    ecg = sum(
        np.exp(-(((at - b) / 12) ** 2)) + np.exp(-(((at - b - 200) / 30) ** 2)) / 3 for b in beats
    )
    assert abs(clean(methods.Template(), ecg, beats=beats)[0]).max() < 0.02


def test_template_leaves_ectopic_beats_out_and_says_so():
    ecg, emg = simulate_ecg(40, 1000.0, ectopic_share=0.15), parts(duration_s=40)[0]
    dirty, beats = emg + ecg.data[0], ecg.beats * 1000
    got, outcome = clean(methods.Template(), dirty, beats=beats)
    assert outcome.channels[0].warnings[0].startswith(f"{ecg.ectopic.sum()} of {beats.size}")
    at = beats.astype(int)
    np.testing.assert_array_equal(got[at[ecg.ectopic]], dirty[at[ecg.ectopic]])
    assert np.std((got - emg)[at[~ecg.ectopic]]) < 1e-4


@pytest.mark.parametrize(
    ("fill", "level", "swing"),
    [("zero", 5, 0), ("interpolate", 5, 0), ("rms", 7, 0), ("previous", 5, 2)],
)
def test_gate_fillings(fill, level, swing):
    data = 5 + 2 * (-1.0) ** np.arange(2000)
    data[980:1020] = 100
    got, _ = clean(methods.Gating(fill=fill), data, beats=np.array([1000.0]))
    gate = np.s_[950:1050]
    assert (got[gate].mean(), got[gate].std()) == pytest.approx((level, swing))
    np.testing.assert_array_equal(np.delete(got, gate), np.delete(data, gate))


def test_gates_that_touch_each_other_and_the_ends_leave_no_spike():
    data, beats = np.zeros(2000), np.array([10.0, 1000.0, 1060.0, 1995.0])
    data[beats.astype(int)] = 1
    assert not clean(methods.Gating(fill="previous"), data, beats=beats)[0].any()


@pytest.mark.parametrize("mode", ["hard", "soft"])
def test_swt_agrees_with_thresholding_by_pywavelets(mode):
    data, beats = np.random.default_rng(0).standard_normal(8192), np.arange(500.0, 8000, 900)
    data[beats.astype(int)] += 30
    quiet = abs(np.arange(data.size) - beats[:, None]).min(axis=0) > 51
    slow, *bands = pywt.swt(data, "db2", 3, trim_approx=True)
    bands = [pywt.threshold(b, 4.5 * np.median(abs(b[quiet])) / 0.6745, mode) for b in bands]
    expected = data - pywt.iswt([slow, *bands], "db2")
    got, _ = clean(methods.SWT(mode=mode, noise_window_s=60), data, 1024.0, beats)
    assert snr_db(expected[50:-50], got[50:-50]) > 30


def test_highpass_is_scipys():
    emg, sos = parts()[0], signal.butter(4, 30, "high", fs=1000, output="sos")
    both, once = (clean(methods.Highpass(phase=p), emg)[0] for p in ("zero", "forward"))
    np.testing.assert_allclose(both[500:-500], signal.sosfiltfilt(sos, emg)[500:-500], atol=1e-12)
    np.testing.assert_allclose(once, signal.sosfilt(sos, emg - emg[0]), atol=1e-12)


def test_morlet_components_sum_to_the_window_and_match_a_convolution_in_time():
    window, gains = (
        np.random.default_rng(0).standard_normal(200),
        morlet_scales.responses(128, 400, 2000),
    )
    components = morlet_scales.decompose(window, gains)
    np.testing.assert_allclose(components.sum(axis=0), window, atol=1e-12)
    turns = 2 * np.pi * np.geomspace(4, 512, 128)[80] * np.arange(-99, 100) / 2000
    direct = np.convolve(window, np.cos(turns) * np.exp(-((turns / 6) ** 2) / 2), "same")
    assert np.corrcoef(components[80], direct)[0, 1] > 0.999


def test_local_wavelet_aligns_with_the_channel_and_touches_only_the_beats():
    emg, ecg, beats = parts()
    got, outcome = clean(methods.LocalWavelet(), emg + ecg, beats=beats - 40)
    assert outcome.channels[0].found["lag_s"] == pytest.approx(0.04, abs=0.008)
    far = abs(np.arange(emg.size) - beats[:, None]).min(axis=0) > 90
    np.testing.assert_array_equal(got[far], (emg + ecg)[far])
    assert gain(emg, emg + ecg, got) > GAINS["LocalWavelet"]


def test_pursuit_by_beats_helps_at_a_fast_heart_rate():
    emg, ecg, beats = parts(heart_rate_bpm=170)
    fixed, scaled = (
        gain(
            emg,
            emg + ecg,
            clean(methods.MatchingPursuit(atoms_per_beat=n), emg + ecg, beats=beats)[0],
        )
        for n in (None, 3.75)
    )
    assert scaled > fixed


@pytest.mark.parametrize(
    "lead", [None, np.zeros(20_000), parts()[0]], ids=["none", "flat", "noise"]
)
def test_reference_lms_needs_a_usable_lead(lead):
    with pytest.raises(ValueError, match=r"needs a usable ECG lead.*ecg_channel.*'auto'"):
        clean(methods.ReferenceLMS(), sum(parts()[:2]), lead=lead)


def test_reference_lms_says_where_the_lead_is_missing():
    emg, ecg, _ = parts()
    lead = np.where(np.arange(ecg.size) < 4000, np.nan, ecg)
    got, outcome = clean(methods.ReferenceLMS(), emg + ecg, lead=lead)
    assert "'II' is missing for 4 s" in outcome.channels[0].warnings[0]
    np.testing.assert_array_equal(got[:4000], (emg + ecg)[:4000])
    assert gain(emg[4000:], (emg + ecg)[4000:], got[4000:]) > 12


@pytest.mark.parametrize(
    ("name", "delay"), [("Highpass", 0), ("ReferenceLMS", 50), ("BandpassLMS", 166)]
)
def test_a_stream_with_an_offset_and_a_late_start_settles_to_the_offline_result(name, delay):
    emg, ecg, _ = parts()
    method = methods.Highpass(phase="forward") if name == "Highpass" else getattr(methods, name)()
    data = np.array([emg + ecg, ecg]) + 0.3
    data[:, :100] = np.nan
    stream = Stream("remove_ecg_from_emg", 1000.0, 2, method=method, ecg_channel=1)
    chunks = [stream.push(chunk) for chunk in np.array_split(data, 137, axis=1)]
    got = np.hstack([*chunks, stream.flush()])[0, delay:]
    assert stream.delay_samples == delay
    assert np.ptp(got[100:]) < 2 * np.ptp(ecg)
    offline, late = clean(method, data[0], lead=data[1])[0], np.s_[12_000:-500]
    assert np.std((got - offline)[late]) < 0.2 * np.std(emg)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("Gating", {"fill": 1}, "fill must be one of 'interpolate'"),
        ("SWT", {"wavelet": "morl"}, "wavelet must be one of"),
        ("SWT", {"cutoff_hz": 400}, "at most 250"),
        ("Highpass", {"cutoff_hz": 500}, "below 500"),
        ("BandpassLMS", {"low_hz": 20}, "above low_hz=20"),
        ("MatchingPursuit", {"high_hz": 600}, "high_hz=600 cannot be represented"),
        ("LocalWavelet", {"n_scales": 2.5}, "n_scales must be a whole number"),
        ("Template", {"after_s": 0}, "after_s must be a number above zero"),
    ],
)
def test_bad_parameters(name, options, message):
    with pytest.raises(ValueError, match=message):
        clean(getattr(methods, name)(**options), parts()[0])


@pytest.mark.parametrize("name", GAINS)
def test_a_bad_span_is_cleaned_too(name):
    emg, ecg, beats = parts()
    channel = Channel("0", "emg", emg + ecg, np.array([[0, emg.size]]), np.array([[9000, 15_000]]))
    getattr(methods, name)()._clean(Recording(1000.0, [channel], Channel.of(ecg, "ecg"), beats))
    bad = np.s_[9000:15_000]
    assert gain(emg[bad], (emg + ecg)[bad], channel.data[bad]) > GAINS[name] - 2
