import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mne_biosep
from mne_biosep.engine.faults.causal import FaultTracker
from mne_biosep.engine.faults.marking import mark_faults
from mne_biosep.engine.recording import Channel, runs
from mne_biosep.simulation import simulate_raw

RATES = pytest.mark.parametrize("sfreq", [500.0, 1925.926, 10_000.0])


def mark(data, sfreq=1000.0, joins=()):
    return mark_faults(Channel.of(data), sfreq, np.array(joins, np.int64))


def found(data, sfreq=1000.0):
    return {reason: spans.tolist() for reason, spans in mark(data, sfreq).spans.items()}


def live(data, sfreq=1000.0):
    return runs(~FaultTracker(1, sfreq).push(data[None])[1][0]).tolist()


def waves(sfreq, width_s, period_s, seconds=5.0):
    """Biphasic waves of unit height, at all phases of the sampling."""
    u = ((np.arange(round(seconds * sfreq)) / sfreq) % period_s - period_s / 2) / width_s
    return u * np.exp(0.5 - u**2 / 2)


@pytest.mark.parametrize("sfreq", [128.0, 250.0, 1000.0, 4000.0])
@pytest.mark.parametrize("kind", ["emg", "ecg", "eeg"])
@pytest.mark.parametrize("device", ["float", "offset", "coarse", "repeated", "hum", "rectified"])
def test_sound_signals_have_no_faults(bench, sfreq, kind, device):
    x = bench.signal(kind, 10.0, sfreq)
    x = {
        "offset": (x + 5000).astype(np.float32).astype(float),
        "coarse": np.round(x * 40),
        "repeated": np.repeat(x, 10),
        "hum": x + 100 * bench.hum(x, sfreq),
        "rectified": abs(x),
    }.get(device, x)
    sfreq *= 10 if device == "repeated" else 1
    assert found(x, sfreq) == {}
    assert np.diff(live(x, sfreq)).sum() <= 1e-3 * x.size


@pytest.mark.parametrize(
    ("sfreq", "width_s"),
    [(500.0, 0.003), (1000.0, 0.001), (2000.0, 0.0007), (20_000.0, 0.0002), (128.0, 0.008)],
    ids=["M wave", "motor unit", "mouse", "needle", "QRS"],
)
@pytest.mark.parametrize("height", [10, 100, 1000])
def test_the_sharpest_waves_of_a_body_are_no_pulses(bench, sfreq, width_s, height):
    assert (
        found(bench.signal("white", 5.0, sfreq) + height * waves(sfreq, width_s, 0.2137), sfreq)
        == {}
    )


def test_a_pure_sine_and_a_converter_at_rest_have_no_rail():
    assert found(np.cos(np.arange(5000) * np.pi / 10)) == {}
    assert found(np.round(5 * np.sin(np.arange(5000) / 300))).keys() <= {"flat"}
    assert found(np.round(20 * np.sin(np.arange(5000) / 100))) == {}


@RATES
@pytest.mark.parametrize("rate", [1, 30, 70])
@pytest.mark.parametrize("shape", [[1], [1, -0.6], [-1, -0.9], [0.3, 1]], ids=str)
@pytest.mark.parametrize("rail", [np.inf, 200])
def test_pulses_are_bridged_and_put_back(bench, sfreq, rate, shape, rail):
    clean = bench.signal("white", 5.0, sfreq)
    at = np.round(np.arange(0.3, 4.9, 1 / rate) * sfreq).astype(int)
    x = clean.copy()
    x[at[:, None] + np.arange(len(shape))] += 400 * np.array(shape)
    x = x.clip(-rail, rail)
    marked = mark(x, sfreq)
    assert marked.channel.pulses.tolist() == at.tolist()
    assert marked.channel.pieces.tolist() == [[0, x.size]]
    assert abs(marked.channel.data).max() < 6
    marked.restore()
    assert_array_equal(marked.channel.data, x)
    assert live(x, sfreq) == [[start, start + len(shape)] for start in at]


@pytest.mark.parametrize("sfreq", [2000.0, 10_000.0])
@pytest.mark.parametrize("decay_s", [0.001, 0.005])
@pytest.mark.parametrize("rail", [np.inf, 300])
def test_a_stimulus_with_a_tail_and_an_m_wave(bench, sfreq, decay_s, rail):
    since = (np.arange(round(5 * sfreq)) + round(0.25 * sfreq)) % round(0.5 * sfreq) / sfreq
    u = (since - 0.015) / 0.003
    x = bench.signal("white", 5.0, sfreq) + 1000 * np.exp(-since / decay_s)
    channel = mark(np.minimum(x + 400 * u * np.exp(-(u**2) / 2), rail), sfreq).channel
    assert channel.pulses.tolist() == np.flatnonzero(since == 0).tolist()
    assert len(channel.pieces) == 1
    assert np.diff(channel.bridged).max() < 0.008 * sfreq


@RATES
@pytest.mark.parametrize("seconds", [0.02, 0.2])
@pytest.mark.parametrize(
    ("value", "offset", "reason"),
    [
        (np.nan, 0, "gap"),
        (0, 0, "dropout"),
        (0, 900, "dropout"),
        (900, 0, "clipped"),
        (0.1, 0, "flat"),
    ],
)
def test_brief_faults_are_bridged_and_long_ones_cut_out(
    bench, sfreq, seconds, value, offset, reason
):
    x = bench.signal("emg", 5.0, sfreq) + offset
    start, stop = span = [round(2 * sfreq), round((2 + seconds) * sfreq)]
    x[start:stop] = value
    marked = mark(x, sfreq)
    assert found(x, sfreq) == {reason: [span]}
    whole, parts = [[0, x.size]], [[0, start], [stop, x.size]]
    assert marked.channel.pieces.tolist() == (whole if seconds < 0.05 else parts)
    assert marked.channel.bridged.tolist() == [span] * (seconds < 0.05)
    marked.restore()
    assert_array_equal(marked.channel.data, x)
    ((first, last),) = live(x, sfreq)
    assert start <= first <= start + 9
    assert last == stop


@pytest.mark.parametrize("gap", [0, 2])
def test_a_square_biphasic_pulse_at_a_high_rate(bench, gap):
    x = bench.signal("white", 1.0, 20_000.0)
    x[5000 : 5020 + gap] += 200 * np.repeat([1, 0, -1], [10, gap, 10])
    marked = mark(x, 20_000.0)
    assert marked.channel.pulses[0] == 5000
    assert abs(marked.channel.data).max() < 6


def test_a_step_cuts_and_a_gap_at_a_join_is_not_bridged(bench):
    x = bench.signal("white", 5.0)
    x[1000:] += 300
    x[[2000, 3000]] = np.nan
    marked = mark(x, joins=[3000])
    assert marked.channel.pieces.tolist() == [[0, 1000], [1001, 3000], [3001, 5000]]
    assert marked.spans["step"].tolist() == [[1000, 1001]]


@pytest.mark.parametrize("sign", [1, -1])
def test_clipped_qrs_complexes_do_not_shatter_the_recording(bench, sign):
    x = np.minimum(bench.signal("ecg"), 3) * sign
    marked = mark(x)
    assert marked.spans.keys() == {"clipped"}
    assert marked.spans["clipped"].tolist() == runs(x == 3 * sign).tolist()
    assert (len(marked.channel.pieces), len(marked.channel.pulses)) == (1, 0)


def test_any_mix_of_faults_leaves_a_sound_channel(bench):
    rng = np.random.default_rng(0)
    for _ in range(200):
        x = rng.standard_normal(rng.choice([1, 3, 40, 600]))
        for start, length in rng.integers(0, [x.size, rng.choice([3, 90])], (rng.integers(9), 2)):
            x[start : start + length] = rng.choice([np.nan, 0, 500, -500, x[start]])
        marked = mark(x)
        channel = marked.channel
        assert (np.diff(channel.pieces) > 0).all()
        assert (np.diff(channel.pieces.ravel()) >= 0).all()
        for piece in channel.slices():
            assert np.isfinite(channel.data[piece]).all()
            channel.data[piece] += 1
        marked.restore()
        for start, stop in (span for spans in marked.spans.values() for span in spans):
            assert_array_equal(channel.data[start:stop], x[start:stop])
        tracker = FaultTracker(1, 1000.0)
        parts = [tracker.push(part[None].copy())[1] for part in np.array_split(x, 3)]
        assert runs(~np.hstack(parts)[0]).tolist() == live(x)


JOBS = ["cancel_pli_lms", "remove_ecg_from_emg", "remove_emg_from_ecg"]


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("as_epochs", [False, True])
def test_every_default_hands_faults_back_and_is_not_misled(job, as_epochs):
    raw = simulate_raw(24.0, mains_v=1e-4 * (job == JOBS[0])).raw
    data, lost = raw.get_data() + 0.01, np.zeros(raw.n_times, bool)
    for span, value in [(np.s_[:1500], 0.01), (np.s_[7000:7100], 0.05), (np.s_[1700::1900], 0.03)]:
        data[:, span], lost[span] = value, True
    spoilt = mne.io.RawArray(data, raw.info)
    if as_epochs:
        raw, spoilt = (mne.make_fixed_length_epochs(x, 6.0, preload=True) for x in (raw, spoilt))
    plain, got = (getattr(mne_biosep, job)(x).get_data() for x in (raw, spoilt))
    before = raw.get_data()
    if as_epochs:
        plain, got, before = map(np.hstack, (plain, got, before))
    if job == "remove_ecg_from_emg":  # a pulse keeps its height, and loses the heart beneath it
        pulses = np.s_[:, 1700::1900]
        np.testing.assert_allclose((got - data)[pulses], (plain - before)[pulses], atol=4e-5)
        data[pulses] = got[pulses]
    assert_array_equal(got[:, lost], data[:, lost])
    assert np.std((got - plain)[:, ~lost]) < 0.3 * np.std(plain - before)


def test_a_dead_channel_is_named_and_does_not_stop_the_others():
    raw = simulate_raw(15.0, mains_v=0).raw
    raw[1, :] = 0.2
    with pytest.warns(RuntimeWarning, match="'EMG2'.*flat"):
        out = mne_biosep.remove_ecg_from_emg(raw).get_data()
    assert (out[1] == 0.2).all()
    assert out[0].std() < 0.8 * raw.get_data()[0].std()


def test_beats_at_the_rail_give_a_warning():
    raw = simulate_raw(15.0, n_emg=1, mains_v=0).raw
    rail = 0.6 * abs(raw.get_data()[0]).max()
    raw.apply_function(lambda x: x.clip(-rail, rail), "emg")
    with pytest.warns(RuntimeWarning, match="heartbeats reach the amplifier's rail"):
        raw.remove_ecg_from_emg()
