"""What a cardiologist reads must survive the default method, offline and live."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import pywt
from scipy import signal
from scipy.ndimage import median_filter

from mne_biosep.engine.defaults.emg_from_ecg.auto import AutoEMGRemoval
from mne_biosep.engine.method import LiveSetup
from mne_biosep.engine.recording import Channel, Recording
from mne_biosep.simulation import simulate_ecg, simulate_emg

SFREQ = 500.0
TIMES = np.arange(int(30 * SFREQ)) / SFREQ
BEATS = 0.5 + np.cumsum(np.random.default_rng(0).uniform(0.78, 0.86, 35)) - 0.8
LATE = slice(int(10 * SFREQ), -int(SFREQ))
# (time in s, width in s, height in V) of each wave
P = [(-0.17, 0.022, 0.15e-3)]
QRST = [(-0.025, 0.008, -0.12e-3), (0, 0.01, 1e-3), (0.026, 0.008, -0.25e-3), (0.27, 0.05, 0.3e-3)]
ECTOPIC = [(-0.02, 0.018, -0.7e-3), (0.03, 0.022, -0.9e-3), (0.28, 0.06, 0.5e-3)]
NOTCHED = [(-0.015, 0.009, 0.7e-3), (0.025, 0.01, 0.8e-3), (0.27, 0.05, -0.2e-3)]


def ecg(**changed):
    """Normal beats that breathe, but for those named like ``beat20=waves``."""
    out = np.zeros(TIMES.size)
    for index, beat in enumerate(BEATS):
        for at, width, height in changed.get(f"beat{index}", P + QRST):
            size = height * (1 + 0.05 * np.sin(1.5 * beat))
            out += size * np.exp(-0.5 * ((TIMES - beat - at) / width) ** 2)
    return out


def emg(amplitude_v=50e-6, pattern="steady", **options):
    return simulate_emg(30, SFREQ, amplitude_v=amplitude_v, pattern=pattern, **options).squeeze()


def near(beat, start_s, stop_s):
    return slice(round((BEATS[beat] + start_s) * SFREQ), round((BEATS[beat] + stop_s) * SFREQ))


def snr(truth, got):
    return 10 * np.log10(np.var(truth) / np.mean((got - truth) ** 2))


def run(data, sfreq=SFREQ, model=None, beats=None, **parameters):
    channels = [Channel.of(row, "ecg") for row in np.atleast_2d(data)]
    outcome = AutoEMGRemoval(**parameters)._clean(Recording(sfreq, channels, beats=beats), model)
    return np.array([channel.data for channel in channels]).reshape(np.shape(data)), outcome


def offline(data, sfreq=SFREQ, **options):
    return run(data, sfreq, **options)[0]


def live(data, sfreq=SFREQ, model=None, max_delay_s=None, **parameters):
    rows = np.atleast_2d(data)
    setup = LiveSetup(sfreq, len(rows), max_delay_s, model=model)
    stream = AutoEMGRemoval(**parameters)._start(setup)
    valid = np.pad(~np.isnan(rows), [(0, 0), (0, stream.delay_samples)])
    newest = np.maximum.accumulate(valid * np.arange(valid.shape[1]), axis=1)
    out = stream.push(np.take_along_axis(rows, newest, axis=1), valid, None)
    return out[:, stream.delay_samples :].reshape(np.shape(data))


def shrinkage(data):
    """Plain hard thresholding of an undecimated wavelet transform."""
    coarse, *details = pywt.swt(np.pad(data, (0, -data.size % 16)), "sym4", 4, trim_approx=True)
    kept = [d * (abs(d) > 3 * median_filter(abs(d), 400) / 0.6745) for d in details]
    return pywt.iswt([coarse, *kept], "sym4")[: data.size]


both = pytest.mark.parametrize("clean", [offline, live])


@both
def test_qrs_keeps_its_height_and_width(clean):
    truth = ecg()
    got = clean(truth + emg())
    assert snr(truth[LATE], got[LATE]) > snr(truth[LATE], shrinkage(truth + emg())[LATE]) + 3

    def measure(data):
        qrs = [signal.resample_poly(data[near(b, -0.08, 0.08)], 20, 1) for b in range(12, 34)]
        return np.array([(np.ptp(x), np.sum(x > x.max() / 2)) for x in qrs])

    ratio = measure(got) / measure(truth)
    assert abs(ratio.mean(axis=0) - 1).max() < 0.015
    assert abs(ratio - 1).mean(axis=0).max() < 0.03


@both
def test_st_shift_in_one_beat_is_kept(clean):
    truth = ecg(beat20=[*P, *QRST, (0.12, 0.05, -0.1e-3)])
    st = near(20, 0.06, 0.14)
    assert abs(np.mean(clean(truth + emg())[st] - truth[st])) < 12e-6


@both
def test_p_waves_are_neither_invented_nor_lost(clean):
    """One beat has no P wave, and one P wave has no beat."""
    truth = ecg(beat18=QRST, beat25=P)
    got = clean(truth + emg())
    assert abs(got[near(18, -0.22, -0.12)]).max() < 40e-6
    for beat in (22, 25):
        assert got[near(beat, -0.2, -0.14)].max() == pytest.approx(150e-6, rel=0.25)
    assert abs(got[near(25, -0.05, 0.4)]).max() < 40e-6


def test_a_wrong_mark_makes_no_beat():
    got = offline(ecg(beat25=[]) + emg(), beats=BEATS * SFREQ)
    assert abs(got[near(25, -0.25, 0.4)]).max() < 60e-6


@both
def test_each_odd_beat_keeps_its_own_shape(clean):
    truth = ecg(beat17=ECTOPIC, beat27=NOTCHED)
    got = clean(truth + emg())
    for beat in (17, 27):
        span = near(beat, -0.1, 0.4)
        assert snr(truth[span], got[span]) > snr(truth[span], (truth + emg())[span]) + 5
    notch = got[near(27, -0.02, 0.03)]
    assert notch[8:17].min() < 0.6 * min(notch[:8].max(), notch[17:].max())


@both
def test_pacemaker_spikes_stay_and_none_is_added(clean):
    paced = np.round((BEATS[::2] - np.linspace(0.1, 0.25, 18)) * SFREQ).astype(int)[7:]
    spikes = np.zeros(TIMES.size)
    spikes[paced] = 1e-3
    extra = clean(ecg() + spikes + emg()) - ecg()
    assert extra[paced] == pytest.approx(1e-3, rel=0.2)
    assert abs(extra - spikes)[LATE].max() < 0.2e-3


def test_hum_is_left_for_the_mains_canceller():
    hum = 200e-6 * np.sin(2 * np.pi * 60.05 * TIMES) + 60e-6 * np.sin(2 * np.pi * 180.15 * TIMES)
    assert snr(hum[LATE], (offline(ecg() + hum + emg()) - ecg())[LATE]) > 18


@both
@pytest.mark.parametrize(("pattern", "margin_db"), [("steady", -0.5), ("bursts", 1)])
def test_ventricular_fibrillation_beside_plain_shrinkage(clean, pattern, margin_db):
    """Steady Gaussian noise on waves that end at its cutoff is shrinkage's best case: a tie."""
    white = np.random.default_rng(1).standard_normal(TIMES.size)
    waves = signal.sosfilt(signal.butter(3, (3.5, 8), "band", fs=SFREQ, output="sos"), white)
    truth = 0.2e-3 * waves / waves.std()
    dirty = truth + emg(80e-6, pattern)
    plain = snr(truth[LATE], shrinkage(dirty)[LATE])
    assert snr(truth[LATE], clean(dirty)[LATE]) > plain + margin_db


def test_atrial_fibrillation_waves_stay():
    waves = 40e-6 * np.sin(2 * np.pi * (6 * TIMES + 0.5 * np.sin(TIMES)))
    beats = ecg(**{f"beat{index}": QRST for index in range(BEATS.size)})
    assert (offline(beats + waves + emg()) - beats) @ waves / (waves @ waves) > 0.9


def test_further_leads_help():
    truth = simulate_ecg(30, SFREQ, n_leads=4, ectopic_share=0.2).data
    dirty = truth + emg(150e-6, "bursts", n_channels=4)
    alone = np.array([offline(row) for row in dirty])
    gains = [snr(*pair) for pair in zip(truth, offline(dirty), strict=True)]
    assert np.mean(gains) > np.mean([snr(*pair) for pair in zip(truth, alone, strict=True)]) + 0.5


@both
def test_unit_sign_and_offset_do_not_matter(clean):
    dirty = (ecg() + emg())[:7000]
    usual = clean(dirty)
    for scale, offset in ((-1e6, 3e5), (1e-9, 0)):
        assert snr(usual, (clean(dirty * scale + offset) - offset) / scale) > 50


@both
@pytest.mark.parametrize(("sfreq", "least_db"), [(128, 3), (250, 6), (1111.1, 8), (4000, 8)])
def test_any_rate(clean, sfreq, least_db):
    truth = simulate_ecg(16, sfreq).data[0]
    dirty = truth + simulate_emg(16, sfreq, amplitude_v=60e-6)[0]
    late = slice(int(8 * sfreq), -int(sfreq))
    assert snr(truth[late], clean(dirty, sfreq)[late]) > snr(truth[late], dirty[late]) + least_db


@both
def test_rodent(clean):
    truth = simulate_ecg(4, 4000, heart_rate_bpm=550).data[0]
    dirty = truth + simulate_emg(4, 4000, amplitude_v=80e-6, pattern="steady")[0]
    got = clean(dirty, 4000, heart_rate_bpm=(300, 750))
    assert snr(truth[8000:], got[8000:]) > snr(truth[8000:], dirty[8000:]) + 3


def test_a_rodent_is_recognised_and_a_fit_tells_the_stream():
    truth = simulate_ecg(4, 2000, heart_rate_bpm=400).data[0]
    dirty = truth + simulate_emg(4, 2000, amplitude_v=20e-6, pattern="steady")[0]
    got, outcome = run(dirty, 2000)
    for cleaned in (got, live(dirty, 2000, outcome.model)):
        assert snr(truth[4000:], cleaned[4000:]) > snr(truth[4000:], dirty[4000:]) + 3


def test_channels_of_two_people_are_cleaned_apart():
    truth = np.array([ecg(), simulate_ecg(30, SFREQ, heart_rate_bpm=95).data[0]])
    dirty = truth + emg(n_channels=2)
    for true, row, got in zip(truth, dirty, offline(dirty), strict=True):
        assert snr(true, got) > snr(true, offline(row)) - 1


@both
def test_clean_ecg_comes_back_bit_for_bit(clean):
    data = ecg(beat17=ECTOPIC) + 1e-6 * np.random.default_rng(0).standard_normal(TIMES.size)
    settled = 0 if clean is offline else int(3 * SFREQ)
    assert np.array_equal(clean(data)[settled:], data[settled:])


def test_it_reports_what_it_found():
    _, outcome = run([ecg() + emg(), ecg()])
    noisy, quiet = outcome.channels
    assert outcome.beats / SFREQ == pytest.approx(BEATS, abs=0.02)
    assert noisy.found["noise_percent_of_qrs"] == pytest.approx(4, abs=1)
    assert (noisy.action, quiet.action) == (
        "muscle noise removed",
        "no muscle noise found, left unchanged",
    )
    assert not outcome.warnings + noisy.warnings + quiet.warnings


def test_it_warns_when_it_cannot_do_the_job():
    assert "No heartbeats" in run(emg())[1].warnings[0]
    swamped, broken = ecg() + emg() * (1 + 30 * (abs(TIMES - 15) < 3)), ecg() + emg()
    broken[[5000, 5020]] = np.nan
    data = np.array([swamped, np.zeros(TIMES.size), broken])
    got, outcome = run(data)
    for channel, words in zip(outcome.channels[::2], ("taller", "shorter"), strict=True):
        assert words in channel.warnings[0]
    assert np.array_equal(got[1], data[1])
    assert np.array_equal(got[2, 5000:5021], broken[5000:5021], equal_nan=True)


def test_an_artefact_or_a_flat_stretch_spoils_only_itself():
    dirty = ecg() + emg()
    usual = snr(ecg()[LATE], offline(dirty)[LATE])
    dirty[500:1500], dirty[2500:2600] = 0, 0.05 * np.random.default_rng(0).standard_normal(100)
    assert snr(ecg()[LATE], offline(dirty)[LATE]) > usual - 1.5


def test_one_short_epoch_with_and_without_a_model():
    truth, dirty = ecg(), ecg() + emg(80e-6)
    other = 3 * simulate_ecg(20, SFREQ, n_leads=2, heart_rate_bpm=100, seed=5).data[1]
    models = [None, *(run(x[:10000])[1].model for x in (dirty, other + emg(seed=2)[:10000]))]
    epochs = [slice(start, start + 750) for start in range(10000, 14500, 750)]
    alone, own, foreign = (
        snr(truth[10000:14500], np.hstack([offline(dirty[e], model=model) for e in epochs]))
        for model in pickle.loads(pickle.dumps(models))
    )
    assert alone > snr(truth, dirty) + 6
    assert own > alone + 2
    assert foreign > alone - 1


def test_rejected_beats_are_not_learned_from():
    spoilt = ecg(**{f"beat{i}": [*P, *QRST, (0.05, 0.003, 0.1e-3)] for i in range(12)})
    dirty = spoilt + emg() * np.where(TIMES < 10, 0.05, 2)
    channel = replace(Channel.of(dirty, "ecg"), rejected=np.array([[0, 5000]]))
    AutoEMGRemoval()._clean(Recording(SFREQ, [channel]))
    left = np.mean([(channel.data - spoilt)[near(b, 0.048, 0.054)][:2] for b in range(14, 34)])
    assert abs(left) < 30e-6


@pytest.mark.parametrize("rates", [70, (220, 30), (0, 100), ("slow", "fast")])
def test_heart_rates_are_checked(rates):
    with pytest.raises(ValueError, match=r"heart_rate_bpm.*such as \(300, 750\)"):
        AutoEMGRemoval(heart_rate_bpm=rates)


class TestLive:
    def test_cuts_and_pickling_change_nothing_and_memory_is_constant(self):
        dirty, valid = (ecg() + emg())[None, :8000], np.ones((1, 8000), bool)
        whole, cut = (AutoEMGRemoval()._start(LiveSetup(SFREQ, 1)) for _ in range(2))
        out, sizes = [], []
        for part in np.split(np.arange(8000), [1, 2, 31, 3000, 3007, 7999]):
            out.append(cut.push(dirty[:, part], valid[:, part], None))
            sizes.append(len(saved := pickle.dumps(cut)))
            cut = pickle.loads(saved)
        assert np.array_equal(np.hstack(out), whole.push(dirty, valid, None))
        assert sizes[-1] < 1.05 * sizes[3]
        assert cut.delay_samples == 0.35 * SFREQ

    @pytest.mark.parametrize("fault", [np.nan, 0.3e-3, "spike"])
    def test_it_recovers(self, fault):
        dirty, after = ecg() + emg(), slice(9500, -500)
        usual = snr(ecg()[after], live(dirty)[after])
        if fault == "spike":
            dirty[7500:7520] += 1
        else:
            dirty[5000:7500] = fault
        assert snr(ecg()[after], live(dirty)[after]) > usual - 1.5

    def test_a_model_helps_from_the_start(self):
        dirty, first = ecg() + emg(80e-6), slice(500, 2500)
        fresh, fitted = (live(dirty[:3000], model=m) for m in (None, run(dirty[5000:])[1].model))
        assert snr(ecg()[first], fitted[first]) > snr(ecg()[first], fresh[first]) + 1

    def test_a_shorter_delay(self):
        dirty = ecg() + emg()
        assert snr(ecg()[LATE], live(dirty, max_delay_s=0.15)[LATE]) > snr(ecg(), dirty) + 6
