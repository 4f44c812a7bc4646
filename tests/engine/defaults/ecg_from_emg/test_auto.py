import pickle

import numpy as np
import pytest
from scipy import signal

from mne_biosep.engine.defaults.ecg_from_emg.auto import AutoECGRemoval
from mne_biosep.engine.recording import Channel, Recording
from mne_biosep.simulation import simulate_ecg, simulate_emg

SFREQ = 1000.0
TIMES = np.arange(30_000) / SFREQ
HEART = simulate_ecg(30, SFREQ, n_leads=2)
ECG, LEAD = HEART.data
MUSCLE = simulate_emg(30, SFREQ)[0]
STEADY = simulate_emg(30, SFREQ, pattern="steady")[0]
MIXED = MUSCLE + ECG


def clean(rows, *, lead=None, kind="emg", sfreq=SFREQ, method=None, model=None, **options):
    channels = [Channel.of(row, kind) for row in np.atleast_2d(rows)]
    reference = None if lead is None else Channel.of(lead, "ecg", "V5")
    recording = Recording(sfreq, channels, reference, **options)
    outcome = (method or AutoECGRemoval())._clean(recording, model)
    return np.array([channel.data for channel in channels]).reshape(np.shape(rows)), outcome


def snr(truth, estimate, sfreq=SFREQ):
    """In decibels, above 10 Hz."""
    sos = signal.butter(4, 10, "high", fs=sfreq, output="sos")
    truth, error = signal.sosfiltfilt(sos, [truth, estimate - truth])
    return 20 * np.log10(truth.std() / error.std())


def bell(lags, width_s):
    return np.exp(-((lags / width_s) ** 2) / 2)


def narrow(lags):
    return bell(lags, 0.011) - 0.4 * bell(lags - 0.03, 0.01) + 0.25 * bell(lags - 0.26, 0.05)


def wide(lags):
    return bell(lags + 0.04, 0.02) - 1.3 * bell(lags - 0.02, 0.03) + 0.4 * bell(lags - 0.3, 0.06)


def biphasic(width_s):
    return lambda lags: lags / width_s * bell(lags, width_s)


def train(shape, moments, sizes=1.0):
    """A wave of about 1 mV at each moment."""
    out = np.zeros(TIMES.size)
    for moment, size in np.broadcast(moments, sizes):
        near = slice(max(0, int((moment - 0.3) * SFREQ)), int((moment + 0.6) * SFREQ))
        out[near] += 1e-3 * size * shape(TIMES[near] - moment)
    return out


def test_the_heart_goes_and_is_reported():
    out, outcome = clean(MIXED)
    assert snr(MUSCLE, MIXED) < 0
    assert snr(MUSCLE, out) > 24
    assert np.std(out - MUSCLE) < 0.2 * np.std(ECG)  # the T waves too
    np.testing.assert_allclose(outcome.beats / SFREQ, HEART.beats, atol=0.02)
    assert not outcome.beat_classes.any()
    (channel,) = outcome.channels
    assert (channel.action, channel.warnings, outcome.warnings) == ("ECG subtracted", (), ())
    assert channel.found["ecg_rms"] == pytest.approx(np.std(ECG), rel=0.1)


@pytest.mark.parametrize(("scale", "offset"), [(1e6, 0), (-1, 0), (1e-9, 0), (1, 0.3)])
def test_unit_sign_and_offset_do_not_matter(scale, offset):
    out = (clean(MIXED * scale + offset)[0] - offset) / scale
    np.testing.assert_allclose(out, clean(MIXED)[0], atol=1e-3 * MUSCLE.std())


@pytest.mark.parametrize(("rate", "least"), [(30, 24), (120, 22), (220, 15)])
def test_human_heart_rates(rate, least):
    ecg = simulate_ecg(30, SFREQ, heart_rate_bpm=rate).data[0]
    assert snr(MUSCLE, clean(MUSCLE + ecg)[0]) > least


@pytest.mark.parametrize("rate", [300, 750])
def test_rodents(rate):
    muscle, heart = simulate_emg(6, 4000.0)[0], simulate_ecg(6, 4000.0, heart_rate_bpm=rate)
    method = AutoECGRemoval(heart_rate_bpm=(300, 750))
    out, outcome = clean(muscle + heart.data[0], sfreq=4000.0, method=method)
    assert abs(outcome.beats.size - heart.beats.size) <= 1
    assert snr(muscle, out, 4000.0) > snr(muscle, muscle + heart.data[0], 4000.0) + 16


@pytest.mark.parametrize("rate", [300, 450, 750])
def test_a_rodent_is_warned_of_alone_and_cleaned_beside_a_lead(rate):
    heart = simulate_ecg(12, SFREQ, heart_rate_bpm=rate, n_leads=2)
    (ecg, lead), muscle = heart.data, MUSCLE[:12_000]
    (warning,) = clean(muscle + ecg)[1].warnings
    assert "AutoECGRemoval(heart_rate_bpm=(300, 750))" in warning
    out, outcome = clean(muscle + ecg, lead=lead)
    assert outcome.warnings == ()
    assert abs(outcome.beats.size - heart.beats.size) <= 1
    assert snr(muscle, out) > snr(muscle, muscle + ecg) + 10


@pytest.mark.parametrize("too_low_by", [3, 4, 8])
def test_a_stated_rate_that_is_far_too_low_is_warned_of(too_low_by):
    out, outcome = clean(MIXED, sfreq=SFREQ / too_low_by)
    assert "Check the sampling rate" in outcome.warnings[0]
    assert np.array_equal(out, MIXED)


@pytest.mark.parametrize("rate", [150, 220, 250])
def test_a_fast_heart_whose_beats_are_all_found_is_no_rodent(rate):
    ecg, lead = simulate_ecg(12, SFREQ, heart_rate_bpm=rate, n_leads=2).data
    assert clean(MUSCLE[: ecg.size] + ecg, lead=lead)[1].warnings == ()


@pytest.mark.parametrize("bad", [70, (220, 30), (0, 100), (30, np.nan), "fast", (1, 2, 3)])
def test_a_bad_range_of_rates_is_refused(bad):
    with pytest.raises(ValueError, match="heart_rate_bpm must be the slowest and the fastest"):
        AutoECGRemoval(heart_rate_bpm=bad)


def test_ectopic_beats_get_a_class_of_their_own():
    heart = simulate_ecg(30, SFREQ, ectopic_share=0.2)
    out, outcome = clean(MUSCLE + heart.data[0])
    assert outcome.beat_classes.tolist() == heart.ectopic.astype(int).tolist()
    assert snr(MUSCLE, out) > 20


def test_a_lone_odd_beat_goes_without_a_template():
    odd = np.arange(HEART.beats.size) == 17
    ecg = train(narrow, HEART.beats[~odd]) + train(wide, HEART.beats[odd] - 0.2, 2.0)
    out, outcome = clean(MUSCLE + ecg)
    assert outcome.beat_classes.tolist() == (-1 * odd).tolist()
    near = abs(TIMES - HEART.beats[17]) < 0.5
    assert snr(MUSCLE[near], out[near]) > snr(MUSCLE[near], (MUSCLE + ecg)[near]) + 8


def test_beats_that_were_not_marked_go_too():
    given = HEART.beats[np.arange(HEART.beats.size) % 7 != 3] * SFREQ
    assert snr(MUSCLE, clean(MIXED, beats=given)[0]) > 12


def test_an_artefact_far_larger_than_a_beat_stays():
    tug = train(biphasic(0.02), HEART.beats[9] + 0.45, 100.0)
    out, _ = clean(MIXED + tug, lead=LEAD)
    assert (out - MUSCLE) @ tug / (tug @ tug) > 0.9


def test_the_swing_of_a_limb_stays():
    swing = 3e-4 * np.sin(2 * np.pi * 12 * TIMES) * bell(TIMES - HEART.beats[9] - 0.4, 0.25)
    out, _ = clean(MIXED + swing)
    assert (out - MUSCLE) @ swing / (swing @ swing) > 0.85


def test_a_heart_that_speeds_up():
    moments = np.cumsum(np.linspace(1.0, 0.35, 43))
    assert snr(MUSCLE, clean(MUSCLE + train(narrow, moments))[0]) > 20


def test_paced_beats():
    moments = np.arange(0.5, 29.5, 0.857)
    ecg = train(wide, moments) + train(lambda lags: bell(lags, 0.001), moments - 0.08, 4.0)
    assert snr(MUSCLE, clean(MUSCLE + ecg)[0]) > 15


@pytest.mark.parametrize("cutoff_hz", [20, 30])
def test_a_heart_whose_p_and_t_waves_the_amplifier_has_cut(cutoff_hz):
    sos = signal.butter(4, cutoff_hz, "high", fs=SFREQ, output="sos")
    muscle, ecg = signal.sosfilt(sos, [MUSCLE, 3 * ECG])
    assert snr(muscle, clean(muscle + ecg)[0]) > 18


def test_atrial_fibrillation():
    moments = np.cumsum(np.random.default_rng(0).uniform(0.4, 1.2, 50))
    moments = moments[moments < 29.5]
    flutter = 2e-5 * np.sin(2 * np.pi * 6 * TIMES + 3 * np.sin(TIMES))
    out, outcome = clean(MUSCLE + train(narrow, moments) + flutter)
    np.testing.assert_allclose(outcome.beats / SFREQ, moments, atol=0.03)
    assert snr(MUSCLE, out) > 22


@pytest.mark.parametrize(
    "turn",
    [0.4 * np.sin(1.6 * HEART.beats), HEART.beats / 30, 1.0 * (HEART.beats > 17)],
    ids=["breathing", "slump", "new posture"],
)
def test_a_shape_that_changes(turn):
    ecg = train(narrow, HEART.beats, np.cos(turn)) + train(
        biphasic(0.015), HEART.beats, np.sin(turn)
    )
    assert snr(MUSCLE, clean(MUSCLE + ecg)[0]) > 18


@pytest.mark.parametrize("lead", [None, LEAD], ids=["alone", "with a lead"])
def test_a_spoilt_opening(lead):
    data, level = MIXED.copy(), 0.01
    data[:6000] = 2e-3 + level * np.random.default_rng(0).standard_normal(6000)
    out, _ = clean(data, lead=lead)
    assert snr(MUSCLE[7000:], out[7000:]) > 21
    assert np.std((out - data)[:6000]) <= 0.05 * level


def test_clipping():
    data = MIXED.clip(-4e-4, 4e-4)
    assert snr(MUSCLE, clean(data)[0]) > snr(MUSCLE, data) + 10


STIMULI = np.arange(0.3, 29.7, 0.5)
SPIKES = train(lambda lags: bell(lags, 0.0006), STIMULI, 30.0)
M_WAVES = train(biphasic(0.003), STIMULI + 0.012, 3.0)
STEPS = np.arange(0.4, 29.5, 1.1)
FIRINGS = 0.3 + np.cumsum(np.random.default_rng(0).normal(0.12, 0.012, 240))


@pytest.mark.parametrize(
    "kept",
    [
        SPIKES,
        SPIKES / 5 + M_WAVES,
        3e-4 * np.sin(2 * np.pi * 50 * TIMES),
        5e-3 * np.sin(2 * np.pi * 0.3 * TIMES) + 1e-3 * np.sin(2 * np.pi * 1.7 * TIMES),
    ],
    ids=["spikes", "M waves", "mains", "drift"],
)
def test_what_is_not_the_heart_stays(kept):
    assert snr(MUSCLE, clean(MIXED + kept)[0] - kept) > 15


@pytest.mark.parametrize(
    "data",
    [
        MUSCLE,
        STEADY * (0.1 + 3 * (TIMES % 0.9 < 0.12)),
        STEADY * (0.1 + 3 * ((TIMES - 0.4) % 1.1 < 0.3)) + train(biphasic(0.015), STEPS),
        STEADY * (0.1 + np.sin(np.pi * 4 * TIMES) ** 4) + 1e-4 * np.sin(2 * np.pi * 4 * TIMES),
        STEADY / 10 + train(biphasic(0.005), np.arange(0.3, 29.7, 0.16)),
        STEADY / 10 + train(biphasic(0.002), np.arange(0.3, 29.7, 0.11)),
        STEADY / 10 + train(biphasic(0.002), FIRINGS),
        STEADY * (0.1 + np.sin(np.pi * np.interp(TIMES, FIRINGS, np.arange(240))) ** 4),
        MUSCLE + SPIKES,
        MUSCLE + M_WAVES,
        MUSCLE + train(biphasic(0.005), STIMULI, 3.0),
        np.zeros(TIMES.size),
    ],
    ids=[
        "bursts",
        "gait",
        "heel strikes",
        "tremor",
        "slow unit",
        "unit",
        "uneven unit",
        "uneven tremor",
        "spikes",
        "M waves",
        "slow M waves",
        "flat",
    ],
)
def test_without_a_heart_nothing_changes(data):
    out, outcome = clean(data)
    assert np.array_equal(out, data)
    assert outcome.channels[0].action == "no ECG found, left unchanged"
    assert (outcome.beats.size, outcome.warnings, outcome.channels[0].warnings) == (0, (), ())


@pytest.mark.parametrize("seed", range(4))
def test_twitches_of_uneven_strength_are_no_heart(seed):
    strengths = np.exp(1.5 * np.random.default_rng(seed).standard_normal(34))
    muscle = simulate_emg(30, SFREQ, pattern="steady", seed=seed)[0]
    data = muscle * (0.03 + strengths[(TIMES / 0.9).astype(int)] * (TIMES % 0.9 < 0.08))
    out, outcome = clean(data)
    assert np.array_equal(out, data)
    assert outcome.beats.size == 0


def test_only_the_channels_with_ecg_change():
    limb = simulate_emg(30, SFREQ, seed=3)[0]
    for lead in (None, LEAD):
        out, outcome = clean(np.array([limb, MIXED]), lead=lead)
        assert np.array_equal(out[0], limb)
        assert snr(MUSCLE, out[1]) > 24
        assert outcome.model.channels[0] is None


def test_a_faint_heart_is_removed_better_with_a_lead_or_a_neighbour():
    data = STEADY + 0.12 * ECG
    alone = snr(STEADY, clean(data)[0])
    assert snr(STEADY, clean(data, lead=LEAD)[0]) > alone + 0.3
    assert snr(STEADY, clean(np.array([data, MIXED]))[0][0]) > alone + 0.3


def test_256_channels_on_two_threads():
    muscles = simulate_emg(11, 500.0, n_channels=256)
    shares = np.linspace(-1, 1, 256) * (np.arange(256) % 4 == 0)
    data = muscles + shares[:, None] * simulate_ecg(11, 500.0).data
    out, _ = clean(data, sfreq=500.0, n_jobs=2)
    assert np.array_equal(out[shares == 0], data[shares == 0])
    assert snr(muscles[::4], out[::4], 500.0) > 17


def test_eeg_loses_only_what_is_locked_to_the_beats():
    sos = signal.butter(2, (2, 12), "band", fs=SFREQ, output="sos")
    eeg = signal.sosfilt(sos, np.random.default_rng(0).standard_normal(TIMES.size))
    eeg *= 2e-5 / eeg.std()
    spike = train(biphasic(0.02), HEART.beats[9] + 0.45, 0.2)
    out, _ = clean(eeg + spike + 0.1 * ECG, lead=LEAD, kind="eeg")
    assert np.std(out - eeg - spike) < 0.4 * np.std(0.1 * ECG)
    assert (out - eeg) @ spike / (spike @ spike) == pytest.approx(1, abs=0.1)
    assert np.array_equal(clean(eeg, lead=LEAD, kind="eeg")[0], eeg)


def test_given_beats_may_be_rough():
    given = np.rint(HEART.beats * SFREQ + np.random.default_rng(0).uniform(5, 25, HEART.beats.size))
    out, outcome = clean(MIXED, beats=given)
    assert np.array_equal(outcome.beats, given)
    assert snr(MUSCLE, out) > 24


def test_beats_or_a_lead_of_another_heart_are_warned_of():
    other = simulate_ecg(30, SFREQ, heart_rate_bpm=93, seed=5)
    out, outcome = clean(MIXED, lead=other.data[0])
    assert "out of step with the ECG channel V5, and was left in" in outcome.warnings[0]
    assert np.array_equal(out, MIXED)
    out, outcome = clean(MIXED, beats=other.beats * SFREQ)
    assert "not at the given times" in outcome.warnings[0]
    assert np.array_equal(out, MIXED)


@pytest.mark.parametrize("late_s", [0.4, 2.3])
def test_a_lead_of_the_same_heart_on_another_clock_gives_way(late_s):
    moments = np.cumsum(np.random.default_rng(0).uniform(0.75, 0.95, 31))
    out, outcome = clean(MUSCLE + train(narrow, moments), lead=train(narrow, moments + late_s))
    assert "on another clock" in outcome.warnings[0]
    assert snr(MUSCLE, out) > 22


def test_a_stretch_without_beats_is_warned_of():
    _, outcome = clean(MUSCLE + ECG * (TIMES > 12))
    assert "In part of the recording no heartbeats" in outcome.warnings[0]


@pytest.mark.parametrize("seconds", [1, 3, 5])
@pytest.mark.parametrize("data", [MIXED, MUSCLE], ids=["with ECG", "without"])
def test_a_short_file_is_warned_of(seconds, data):
    _, outcome = clean(data[: seconds * 1000])
    assert "Use a longer recording" in outcome.channels[0].warnings[0]


def test_a_good_lead_is_not_blamed_for_a_short_file():
    _, outcome = clean(MIXED[:1200], lead=LEAD[:1200])
    assert outcome.warnings == ()
    assert "Use a longer recording" in outcome.channels[0].warnings[0]


def test_a_channel_that_is_all_rejected_is_warned_of():
    whole = np.array([[0, TIMES.size]])
    channel = Channel("0", "emg", MIXED.copy(), whole, whole)
    outcome = AutoECGRemoval()._clean(Recording(SFREQ, [channel]))
    assert "too little good data" in outcome.channels[0].warnings[0]


def test_epochs_lose_the_beats_that_their_ends_cut():
    channel = Channel("0", "emg", MIXED.copy(), 1000 * np.arange(30)[:, None] + [0, 1000])
    AutoECGRemoval()._clean(Recording(SFREQ, [channel]))
    assert snr(MUSCLE.reshape(30, -1), channel.data.reshape(30, -1)) > 16


@pytest.fixture(scope="module")
def model():
    return pickle.loads(pickle.dumps(clean(MIXED[:20_000])[1].model))


@pytest.mark.parametrize("length", [1000, 2000])
def test_a_model_cleans_one_short_epoch(model, length):
    out = np.array([clean(epoch, model=model)[0] for epoch in MIXED[20_000:].reshape(-1, length)])
    assert snr(MUSCLE[20_000:].reshape(out.shape), out) > 16


def test_a_model_does_no_harm_to_another_subject(model):
    muscle = simulate_emg(30, SFREQ, seed=7)[0].reshape(-1, 2000)
    assert all(np.array_equal(clean(epoch, model=model)[0], epoch) for epoch in muscle)
    data = muscle - train(wide, HEART.beats).reshape(muscle.shape)
    for epoch, truth in zip(data, muscle, strict=True):
        out, outcome = clean(epoch, model=model)
        assert snr(truth, out) > snr(truth, epoch) - 0.2
        assert "no heartbeat like those that were fitted" in outcome.warnings[0]


def test_the_model_gives_its_mean_beat(model):
    beat, centre = model.channels[0].mean_beat()
    middle = round(clean(MIXED)[1].beats[3])
    assert (
        np.corrcoef(beat[centre - 200 : centre + 400], ECG[middle - 200 : middle + 400])[0, 1]
        > 0.98
    )
    assert np.ptp(beat) == pytest.approx(np.ptp(ECG[middle - 200 : middle + 400]), rel=0.2)


def test_real_limb_emg_is_left_alone(shared):
    for path in sorted((shared / "corpus" / "emg").glob("*.npz")):
        record = np.load(path)
        data = record["data"].astype(float)
        assert np.array_equal(clean(data, sfreq=float(record["sfreq"]))[0], data), path.stem


def test_real_emg_in_bursts_at_a_hearts_rate_is_left_alone(shared):
    for path in sorted((shared / "corpus" / "emg").glob("*.npz")):
        record = np.load(path)
        data, sfreq = signal.detrend(record["data"][0].astype(float)), float(record["sfreq"])
        data *= 0.1 + 3 * (np.arange(data.size) / sfreq % 0.9 < 0.12)
        assert np.array_equal(clean(data, sfreq=sfreq)[0], data), path.stem
