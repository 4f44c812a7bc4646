"""Evoked responses and jolts stay, and the heart beside them goes."""

import warnings

import mne
import numpy as np
import pytest
from scipy import signal

import mne_biosep
from mne_biosep.simulation import simulate_ecg, simulate_emg

SECONDS = 40


def responses(onsets_s, sfreq, *, width_s=0.005, size_v=1e-3, spread=0.05, pulse=False):
    rng, x = np.random.default_rng(1), np.zeros(round(SECONDS * sfreq))
    u = (np.arange(round(0.1 * sfreq)) / sfreq - 0.04) / width_s
    for start in np.rint(onsets_s * sfreq).astype(int):
        x[start : start + u.size] -= size_v * rng.lognormal(0, spread) * u * np.exp(-(u**2) / 2)
        x[start : start + 2] += pulse * np.array([4e-3, -3e-3])
    return x


def onsets(period_s, jitter):
    times = np.cumsum(period_s * np.random.default_rng(2).uniform(1 - jitter, 1 + jitter, 200))
    return times[(times > 1) & (times < SECONDS - 1)]


def parts(sfreq, **options):
    muscle = simulate_emg(SECONDS, sfreq, amplitude_v=3e-5)[0]
    return muscle, *simulate_ecg(SECONDS, sfreq, n_leads=2, amplitude_v=5e-4, **options).data


def raw_of(sfreq, **rows):
    info = mne.create_info(list(rows), sfreq, [name.split("_")[0] for name in rows])
    return mne.io.RawArray(np.array(list(rows.values())), info)


def cleaned(raw, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return mne_biosep.remove_ecg_from_emg(raw, **options).get_data()


def heights_kept(truth, got, onsets_s, sfreq):
    index = np.rint((onsets_s[:, None] + np.arange(0.01, 0.08, 1 / sfreq)) * sfreq).astype(int)
    return np.ptp(got[index], axis=1) / np.ptp(truth[index], axis=1)


def ecg_left(ecg, error, sfreq):
    ecg, error = signal.sosfiltfilt(
        signal.butter(4, 10, "high", fs=sfreq, output="sos"), [ecg, error]
    )
    return error.std() / ecg.std()


PROTOCOLS = {
    "TMS": (2000.0, onsets(4.0, 0.2), {"spread": 0.5, "pulse": True}),
    "TMS without an artefact": (1000.0, onsets(3.0, 0.2), {"spread": 0.5, "width_s": 0.008}),
    "H reflex": (2048.0, onsets(2.0, 0.0), {"size_v": 3e-3, "width_s": 0.003, "pulse": True}),
    "at a heart's rate": (1000.0, onsets(1.1, 0.05), {"width_s": 0.008}),
    "twitches": (1925.926, onsets(0.4, 0.0), {"width_s": 0.004}),
}
every_protocol = pytest.mark.parametrize("protocol", PROTOCOLS)


@every_protocol
def test_responses_alone_come_back_bit_for_bit(protocol):
    sfreq, times, options = PROTOCOLS[protocol]
    emg = parts(sfreq)[0] + responses(times, sfreq, **options)
    assert np.array_equal(cleaned(raw_of(sfreq, emg=emg))[0], emg)


@every_protocol
@pytest.mark.parametrize("heart", ["regular", "ectopic", "with a lead"])
def test_responses_keep_their_height_and_the_heart_goes(protocol, heart):
    sfreq, times, options = PROTOCOLS[protocol]
    muscle, ecg, lead = parts(sfreq, ectopic_share=0.15 * (heart == "ectopic"))
    truth = muscle + responses(times, sfreq, **options)
    leads = {"ecg_lead": lead} if heart == "with a lead" else {}
    got = cleaned(raw_of(sfreq, emg=truth + ecg, **leads))[0]
    assert np.abs(heights_kept(truth, got, times, sfreq) - 1).mean() < 0.04
    assert ecg_left(ecg, got - truth, sfreq) < 0.35


def test_a_lead_keeps_what_is_out_of_step_with_it_however_like_a_heart():
    muscle, _, lead = parts(1000.0)
    emg = muscle + simulate_ecg(SECONDS, 1000.0, heart_rate_bpm=55, seed=4).data[0]
    with pytest.warns(RuntimeWarning, match="out of step with the ECG channel ecg_lead"):
        got = mne_biosep.remove_ecg_from_emg(raw_of(1000.0, emg=emg, ecg_lead=lead))
    assert np.array_equal(got.get_data()[0], emg)


@pytest.mark.parametrize("given_as", ["annotations", "events"])
def test_a_protected_response_stays_even_where_it_passes_for_an_ectopic_beat(given_as):
    heart = simulate_ecg(SECONDS, 1000.0, amplitude_v=5e-4)
    times, at = np.arange(heart.data.shape[1]) / 1000, heart.beats[20] - 0.33
    ecg = heart.data[0] * (np.abs(times - heart.beats[20] - 0.1) > 0.35)  # a pause
    response = responses(np.array([at]), 1000.0, width_s=0.012)
    raw = raw_of(1000.0, emg=parts(1000.0)[0] + ecg + response)
    raw.set_annotations(mne.Annotations([at], 0, "TMS"))
    protect = "TMS" if given_as == "annotations" else mne.events_from_annotations(raw)[0]
    plain, protected = (
        1
        - (raw.get_data()[0] - ecg - cleaned(raw, protect=one)[0])
        @ response
        / (response @ response)
        for one in (None, protect)
    )
    assert plain < 0.5
    assert protected == pytest.approx(1, abs=0.03)


def test_annotated_heartbeats_are_no_stimuli():
    muscle, ecg, _ = parts(1000.0)
    raw = raw_of(1000.0, emg=muscle + ecg)
    raw.set_annotations(mne.Annotations(simulate_ecg(SECONDS, 1000.0).beats, 0, "R peak"))
    assert ecg_left(ecg, cleaned(raw)[0] - muscle, 1000.0) < 0.1


@pytest.mark.parametrize(("per_s", "hz"), [(1.7, 9.0), (2.4, 12.0)])
def test_footfalls_stay_and_the_heart_under_them_goes(per_s, hz):
    muscle, ecg, _ = parts(1000.0)
    since = np.maximum(np.arange(muscle.size) / 1000 - onsets(1 / per_s, 0.03)[:, None], 0)
    truth = muscle + 1e-3 * (np.exp(-since / 0.05) * np.sin(2 * np.pi * hz * since)).sum(axis=0)
    assert np.array_equal(cleaned(raw_of(1000.0, emg=truth))[0], truth)
    assert ecg_left(ecg, cleaned(raw_of(1000.0, emg=truth + ecg))[0] - truth, 1000.0) < 0.35


@pytest.mark.parametrize(("n_channels", "cross_talk"), [(2, 0.3), (8, 0.0), (20, 0.8)])
def test_channels_together_do_no_worse_than_one_at_a_time(n_channels, cross_talk):
    rng, rows = np.random.default_rng(0), np.arange(n_channels)
    own = simulate_emg(20, 1000.0, n_channels=n_channels, amplitude_v=3e-5)
    muscles = cross_talk ** np.abs(rows[:, None] - rows) @ own
    heart = simulate_ecg(20, 1000.0, n_leads=2, ectopic_share=0.1, amplitude_v=4e-4).data
    atrial = signal.sosfilt(
        signal.butter(2, (6, 25), "band", fs=1000, output="sos"), rng.normal(0, 4e-5, heart.shape)
    )
    data = muscles + rng.standard_normal((n_channels, 2)) @ (heart + atrial)
    together = cleaned(raw_of(1000.0, **{f"emg_{k}": row for k, row in enumerate(data)}))
    alone = np.array([cleaned(raw_of(1000.0, emg=row))[0] for row in data])
    errors = [
        [ecg_left(m, x - m, 1000.0) for m, x in zip(muscles, got, strict=True)]
        for got in (alone, together)
    ]
    assert np.mean(20 * np.log10(np.divide(*errors))) > (1 if n_channels == 8 else 0)
