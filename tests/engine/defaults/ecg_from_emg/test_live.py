import pickle
from functools import cache

import numpy as np
import pytest
from scipy import signal

from mne_biosep.engine.defaults.ecg_from_emg.auto import AutoECGRemoval
from mne_biosep.engine.method import LiveSetup
from mne_biosep.engine.recording import Channel, Recording
from mne_biosep.simulation import simulate_ecg, simulate_emg

SFREQ = 1000.0
pytestmark = pytest.mark.filterwarnings("error")


@cache
def parts(duration_s=16, sfreq=SFREQ, **heart):
    """A bursting muscle, the ECG on it, and another lead."""
    ecg, lead = simulate_ecg(duration_s, sfreq, n_leads=2, **heart).data
    return simulate_emg(duration_s, sfreq)[0], ecg, lead


def start(n_channels=1, sfreq=SFREQ, bpm=(30, 220), **options):
    return AutoECGRemoval(heart_rate_bpm=bpm)._start(LiveSetup(sfreq, n_channels, **options))


def push(live, x, lead=None):
    return live.push(x.copy(), np.ones(x.shape, bool), lead)


def stream(x, lead=None, **options):
    x = np.atleast_2d(x)
    live = start(len(x), has_reference=lead is not None, **options)
    x = np.pad(x, [(0, 0), (0, live.delay_samples)], "edge")
    lead = None if lead is None else np.pad(lead, (0, live.delay_samples), "edge")
    return push(live, x, lead)[:, live.delay_samples :].squeeze()


def removed_db(out, emg, ecg, from_s=10, to_s=-0.5, sfreq=SFREQ):
    """How far the error above 10 Hz lies below the ECG."""
    sos = signal.butter(4, 10, "high", fs=sfreq, output="sos")
    span = slice(round(from_s * sfreq), round(to_s * sfreq))
    before, after = (signal.sosfiltfilt(sos, x)[span].std() for x in (ecg, out - emg))
    return 20 * np.log10(before / after)


@cache
def plain():
    return stream(parts()[0] + parts()[1])


def test_it_is_near_the_offline_result_after_ten_seconds():
    emg, ecg, _ = parts()
    channel = Channel.of(emg + ecg)
    AutoECGRemoval()._clean(Recording(SFREQ, [channel]))
    offline = removed_db(channel.data, emg, ecg)
    assert removed_db(plain(), emg, ecg) > max(offline - 3, 15)
    assert removed_db(stream(emg + ecg, max_delay_s=0.05), emg, ecg) > max(offline - 8, 12)


@pytest.mark.parametrize(("asked", "given"), [(None, 300), (1.0, 300), (0.05, 50), (0.0, 20)])
def test_delay(asked, given):
    assert start(max_delay_s=asked).delay_samples == given


def test_cuts_and_pickling_change_nothing_and_memory_is_constant():
    x, live, out, sizes = sum(parts()[:2])[None], start(), [], []
    cuts = np.unique(np.r_[9000:9100, np.random.default_rng(0).integers(1, x.size, 500)])
    for index, chunk in enumerate(np.split(x, cuts, axis=1)):
        out.append(push(live, chunk))
        if index % 100 == 99:
            sizes.append(len(stored := pickle.dumps(live)))
            live = pickle.loads(stored)
    assert np.array_equal(np.hstack(out)[0, 300:], plain()[:-300])
    push(live, np.zeros((1, 2000)))  # until no row is half learned
    assert len(pickle.dumps(live)) < 1.05 * sizes[2]


@pytest.mark.parametrize(("scale", "offset"), [(1e6, 0), (-1e-6, 0), (1, 0.3)])
def test_unit_sign_and_offset_do_not_matter(scale, offset):
    out = (stream(scale * sum(parts()[:2]) + offset) - offset) / scale
    assert np.std(out - plain()) < 0.01 * plain().std()


@pytest.mark.parametrize("max_delay_s", [None, 0.02])
@pytest.mark.parametrize("sfreq", [250.0, 750.0, 1259.259, 1925.926, 10_000.0])
def test_other_rates(sfreq, max_delay_s):
    emg, ecg, _ = parts(14, sfreq)
    out = stream(emg + ecg, sfreq=sfreq, max_delay_s=max_delay_s)
    assert removed_db(out, emg, ecg, sfreq=sfreq) > 12


def test_a_wide_range_of_heart_rates():
    emg, ecg, _ = parts()
    assert removed_db(stream(emg + ecg, bpm=(25, 420)), emg, ecg) > 15


def test_a_rodent_heart():
    emg, ecg, _ = parts(5, 4000.0, heart_rate_bpm=450)
    out = stream(emg + ecg, sfreq=4000.0, bpm=(300, 750))
    assert removed_db(out, emg, ecg, 2.5, sfreq=4000.0) > 10


def test_rows_without_ecg_come_back_bit_for_bit():
    emg, ecg, lead = parts()
    others = np.vstack([simulate_emg(16, SFREQ, n_channels=2, seed=1), np.full(emg.size, 0.1)])
    out = stream(np.vstack([others, emg + ecg]))
    assert np.array_equal(out[:3], others)
    assert removed_db(out[3], emg, ecg) > 15
    rhythmic = emg * (0.1 + 3 * (np.arange(emg.size) % 900 < 120))
    assert np.array_equal(stream(rhythmic), rhythmic)
    assert np.array_equal(stream(emg, lead), emg)


def test_a_reference_finds_a_faint_ecg_and_may_fall_off():
    emg, ecg, lead = parts()
    blind, led = (removed_db(stream(emg + ecg / 20, x), emg, ecg / 20) for x in (None, lead))
    assert led > max(blind, 4)
    assert removed_db(stream(emg + ecg, lead * (np.arange(lead.size) < 8000)), emg, ecg) > 15


@pytest.mark.parametrize("fault", ["flat", "spike", "noise", "step"])
def test_it_recovers(fault):
    emg, ecg, _ = parts()
    added = np.zeros(emg.size)
    if fault == "flat":
        added[8000:11000] = 1e-3 - (emg + ecg)[8000:11000]
    elif fault == "noise":
        added[8000:11000] = 0.05 * np.random.default_rng(0).standard_normal(3000)
    else:
        added[10900 : 10901 if fault == "spike" else None] = 1e9 if fault == "spike" else 0.5
    out = stream(emg + ecg + added)
    assert removed_db(out, emg + added, ecg, 12) > removed_db(plain(), emg, ecg, 12) - 3
    if fault == "flat":
        assert np.array_equal(out[8100:10900], (emg + ecg + added)[8100:10900])


def test_a_baseline_that_wanders_more_than_the_ecg():
    emg, ecg, _ = parts()
    emg = emg + 5e-3 * np.sin(np.arange(emg.size) / 500)
    assert removed_db(stream(emg + ecg), emg, ecg) > 20


@pytest.mark.parametrize("gain", [-1, 3])
def test_it_follows_a_moved_electrode(gain):
    emg, ecg, _ = parts(22)
    ecg = ecg * np.where(np.arange(ecg.size) < 8000, 1, gain)
    assert removed_db(stream(emg + ecg), emg, ecg, 18) > 15


def test_it_lets_go_of_a_heart_that_is_gone():
    emg, ecg, _ = parts(42)
    out = stream(emg + ecg * (np.arange(ecg.size) < 8000))
    assert np.std((out - emg)[9000:]) < 0.05 * emg.std()
    assert np.array_equal(out[40_000:], emg[40_000:])


def test_it_learns_a_second_kind_of_beat():
    emg, ecg, _ = parts(28, ectopic_share=0.25)
    assert removed_db(stream(emg + ecg), emg, ecg, 20) > 15


def test_a_fitted_model_works_from_the_start_and_gives_way():
    emg, ecg, lead = parts()
    model = AutoECGRemoval()._clean(Recording(SFREQ, [Channel.of(emg[::-1] + ecg)])).model
    assert removed_db(stream((emg + ecg)[:5000], model=model), emg[:5000], ecg[:5000], 0.3, 4) > 12
    assert removed_db(stream(emg + lead, model=model), emg, lead) > 12


def responses(size, onsets, height, width_s):
    u = (np.arange(size) / SFREQ - np.asarray(onsets)[:, None]) / width_s
    return (height / 2 * u * np.exp(0.5 - u**2 / 2)).sum(axis=0)


@pytest.mark.parametrize("max_delay_s", [None, 0.05])
@pytest.mark.parametrize(("height", "width_s"), [(4e-3, 0.004), (1e-3, 0.006)])
def test_evoked_responses_between_the_beats_stay(height, width_s, max_delay_s):
    emg, ecg, _ = parts(28)
    onsets = np.arange(7, 27, 1.7) + np.random.default_rng(0).uniform(-0.3, 0.3, 12)
    emg = emg + responses(emg.size, onsets, height, width_s)
    out = stream(emg + ecg, max_delay_s=max_delay_s)
    around = (SFREQ * onsets).astype(int)[:, None] + np.arange(-25, 25)
    kept = np.ptp(out[around], axis=1) / np.ptp(emg[around], axis=1)
    assert np.quantile(kept, 0.2) > 0.9
    assert removed_db(out, emg, ecg) > 12


def test_a_lead_says_when_the_beats_are():
    emg, _, lead = parts()
    emg = emg + responses(emg.size, np.arange(0.5, 16, 1.1), 1e-3, 0.008)
    assert np.array_equal(stream(emg, lead), emg)
