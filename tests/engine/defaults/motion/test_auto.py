"""What the removal of motion takes and what it keeps, on simulated walks."""

from functools import cache

import mne
import numpy as np
import pytest
from scipy import signal

import mne_biosep
from mne_biosep import MotionRemover, Stream
from mne_biosep.bridge import blocks
from mne_biosep.simulation import simulate_ecg, simulate_emg, simulate_motion
from mne_biosep.viz.reports.sections import suggestions

JOB = "remove_motion_artifact"
SFREQ, DURATION_S = 500.0, 40.0
TIMES = np.arange(round(SFREQ * DURATION_S)) / SFREQ


@cache
def heart(**options):
    return simulate_ecg(DURATION_S, SFREQ, n_leads=2, **options)


@cache
def walk(amplitude_v=2e-4, seed=0):
    return simulate_motion(DURATION_S, SFREQ, n_channels=2, amplitude_v=amplitude_v, seed=seed)


def truth(kind):
    return heart().data[0] if kind == "ecg" else simulate_emg(DURATION_S, SFREQ)[0]


def make_raw(**by_type):
    types = [kind for kind, rows in by_type.items() for _ in np.atleast_2d(rows)]
    names = [f"{'ACC' if kind == 'misc' else kind.upper()}{i}" for i, kind in enumerate(types)]
    info = mne.create_info(names, SFREQ, types)
    return mne.io.RawArray(np.vstack(list(by_type.values())), info, verbose=False)


def clean(kind, x, **options):
    sensors = {"misc": walk().acceleration} if "motion_channels" in options else {}
    return make_raw(**{kind: x}, **sensors).remove_motion_artifact(**options).get_data()[0]


def above(x, cutoff_hz):
    return signal.sosfiltfilt(signal.butter(4, cutoff_hz, "high", fs=SFREQ, output="sos"), x)


def snr_db(kind, out, true=None):
    true = truth(kind) if true is None else true
    error = above(out - true, 10) if kind == "emg" else out - true
    return 20 * np.log10(true.std() / error[500:-500].std())


def kept(kind, x, change):
    edge_hz = 10 if kind == "emg" else 1
    difference, change = (
        above(clean(kind, x + change) - clean(kind, x), edge_hz),
        above(change, edge_hz),
    )
    return difference @ change / (change @ change)


def st_change(beats_s):
    lags_s = TIMES - beats_s[:, None] - 0.18
    return 1e-4 * np.sum(np.cos(np.pi * lags_s / 0.24) ** 2 * (abs(lags_s) < 0.12), axis=0)


@pytest.mark.parametrize(("kind", "margin_db"), [("ecg", 6), ("emg", 1.5)])
def test_it_beats_the_baselines_and_gains_from_an_accelerometer(kind, margin_db):
    x = truth(kind) + walk().data[0]
    blind = snr_db(kind, clean(kind, x))
    assert blind > snr_db(kind, clean(kind, x, method="highpass")) + margin_db
    assert snr_db(kind, clean(kind, x, motion_channels="ACC*")) > blind + 3


@pytest.mark.parametrize("method", ["highpass", "median", "spline"])
def test_baselines_remove_wander(method):
    x = truth("ecg") + 1e-3 * np.sin(2 * np.pi * 0.1 * TIMES)
    assert snr_db("ecg", clean("ecg", x, method=method)) > 12


@pytest.mark.parametrize(
    ("kind", "x"),
    [
        ("ecg", lambda: truth("ecg")),
        ("ecg", lambda: truth("ecg") + st_change(heart().beats[::7])),
        ("ecg", lambda: truth("ecg") + 1e-4 * signal.sawtooth(2 * np.pi * 4.7 * TIMES, 0.8)),
        ("emg", lambda: truth("emg")),
        ("emg", lambda: truth("emg") + truth("ecg")),
        ("emg", lambda: 1e-5 * np.random.default_rng(0).standard_normal(TIMES.size)),
    ],
    ids=["ecg", "st", "flutter", "emg", "trunk", "white"],
)
def test_a_channel_without_motion_comes_back_bit_for_bit(kind, x):
    assert np.array_equal(clean(kind, x()), x())


def test_an_st_episode_and_flutter_survive_motion():
    x, beats_s = truth("ecg") + walk(1e-4).data[0], heart().beats
    assert kept("ecg", x, st_change(beats_s[beats_s > 20])) > 0.85
    assert kept("ecg", x, 1e-4 * signal.sawtooth(2 * np.pi * 4.7 * TIMES, 0.8)) > 0.75


def test_ectopic_beats_keep_their_shape():
    ecg = heart(ectopic_share=0.1)
    out = clean("ecg", ecg.data[0] + walk().data[0])
    for at in np.rint(ecg.beats[ecg.ectopic] * SFREQ).astype(int):
        near = slice(max(at - 50, 0), at + 150)
        assert np.corrcoef(out[near], ecg.data[0, near])[0, 1] > 0.9


@pytest.mark.filterwarnings("ignore:.*hide the signal")
@pytest.mark.parametrize("rate_hz", [3.0, 5.0])
def test_ventricular_flutter_is_not_smoothed_away(rate_hz):
    during = (TIMES > 15) & (TIMES < 25)
    x = np.where(during, 5e-4 * np.sin(2 * np.pi * rate_hz * TIMES), truth("ecg"))
    out = clean("ecg", x + walk(1e-4).data[0])
    assert out[during] @ x[during] / (x[during] @ x[during]) > 0.9


def test_responses_and_a_heart_stay_in_emg():
    x = truth("emg") + walk().data[0]
    lags = (TIMES % 2 - 1) / 0.006
    assert kept("emg", x, -1e-3 * lags * np.exp(-(lags**2) / 2)) > 0.95
    assert kept("emg", x, 0.5 * truth("ecg")) > 0.85


def test_what_cannot_be_recovered_is_annotated():
    burst = walk(2e-3, seed=1).data[0] * np.exp(-(((TIMES - 20) / 2) ** 4))
    with pytest.warns(RuntimeWarning, match="hide the signal"):
        result = MotionRemover().separate(make_raw(ecg=truth("ecg") + walk(1e-4).data[0] + burst))
    notes = result.doubtful_annotations
    assert set(notes.description) == {"BAD_motion"}
    assert 14 < notes.onset[0] < 19
    assert 21 < notes.onset[-1] + notes.duration[-1] < 26
    assert result.summary["grade"].iloc[0] != "good"


def test_without_beats_it_is_a_gentle_highpass_and_says_so():
    waves = 1e-4 * np.sin(2 * np.pi * 3 * TIMES + np.sin(TIMES)) + truth("emg") / 10
    with pytest.warns(RuntimeWarning, match="No heartbeats.*0.5 Hz"):
        out = clean("ecg", waves + 1e-3 * np.sin(2 * np.pi * 0.1 * TIMES))
    assert snr_db("ecg", out, waves) > 15


def test_a_second_lead_may_be_another_persons():
    other = heart(heart_rate_bpm=93, seed=4).data[0]
    raw = make_raw(ecg=np.array([truth("ecg"), other]) + walk(1e-4).data).remove_motion_artifact()
    assert min(map(snr_db, ["ecg"] * 2, raw.get_data(), [truth("ecg"), other])) > 10


@pytest.mark.parametrize("kind", ["ecg", "emg"])
def test_unit_sign_offset_and_a_bad_span_do_not_matter(kind):
    x = truth(kind) + walk().data[0]
    out = clean(kind, x)
    assert np.abs((clean(kind, 0.3 - 1e3 * x) - 0.3) / -1e3 - out).max() < 0.01 * out.std()
    burst = 0.05 * np.random.default_rng(0).standard_normal(TIMES.size) * (abs(TIMES - 3) < 1)
    raw = make_raw(**{kind: x + burst}).set_annotations(mne.Annotations(1.9, 2.2, "BAD_cable"))
    later = raw.remove_motion_artifact(verbose="error").get_data()[0, 5000:]
    true = truth(kind)[5000:]
    assert snr_db(kind, later, true) > snr_db(kind, out[5000:], true) - 2


def test_an_array_of_ecg_is_known_without_its_type():
    x = truth("ecg") + walk().data[0]
    assert (
        snr_db("ecg", MotionRemover(sfreq=SFREQ).fit_transform(x[None])[0])
        > snr_db("ecg", clean("ecg", x)) - 1
    )


def test_the_blocks_of_a_long_recording_share_one_level(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_S", 15.0)
    monkeypatch.setattr(blocks, "MARGIN_S", 4.0)
    assert len(blocks.plan_blocks(TIMES.size, SFREQ)) == 3
    assert snr_db("ecg", clean("ecg", truth("ecg") + 1e-4 * TIMES)) > 20


def test_the_reference_finds_its_sensors_among_many():
    others = [simulate_motion(DURATION_S, SFREQ, seed=seed).acceleration for seed in (1, 2, 3)]
    sensors = np.vstack([*others, walk().acceleration, np.ones(TIMES.size)])
    raw = make_raw(emg=[truth("emg") + walk().data[0], truth("emg")], misc=sensors)
    out = mne_biosep.remove_motion_artifact(raw, method="reference", motion_channels="acc*")
    assert snr_db("emg", out.get_data()[0]) > 20
    assert np.array_equal(out.get_data()[1:], raw.get_data()[1:])
    assert mne_biosep.history(out)[0]["options"]["motion_channels"] == raw.ch_names[2:]


@pytest.mark.parametrize(("span", "message"), [(slice(None), "flat or"), (slice(900), "a time")])
def test_a_missing_accelerometer_is_told(span, message):
    raw = make_raw(emg=truth("emg") + walk().data[0], misc=walk().acceleration)
    raw[1:, span] = np.nan
    with pytest.warns(RuntimeWarning, match=message):
        raw.remove_motion_artifact(motion_channels="ACC*")


def test_an_accelerometer_that_feels_the_heart_does_not_cancel_it():
    raw = make_raw(ecg=truth("ecg"), misc=np.roll(heart().data[0], 15))
    out = raw.remove_motion_artifact(method="reference", motion_channels=1).get_data()[0]
    assert np.std(out - truth("ecg")) < 0.1 * truth("ecg").std()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "reference"}, "needs accelerometer or impedance channels"),
        ({"motion_channels": "GYRO*"}, "names no channel with 'GYRO.*ACC1"),
        ({"motion_channels": []}, "names no channel"),
        ({"motion_channels": "*"}, "All picked channels are motion_channels"),
        ({"motion_channels": 1, "method": "median"}, "uses no motion_channels"),
    ],
)
def test_mistakes_name_the_way_out(options, message):
    with pytest.raises(ValueError, match=message):
        make_raw(emg=truth("emg"), misc=walk().acceleration).remove_motion_artifact(**options)


@pytest.mark.parametrize(("kind", "least_db"), [("ecg", 6), ("emg", 15)])
def test_a_stream_cleans_at_its_stated_delay(kind, least_db):
    stream = Stream(JOB, SFREQ, 1, ch_types=kind, max_delay_s=1.0)
    assert (stream.delay_samples, Stream(JOB, SFREQ, 1).delay_samples) == (500, 175)
    x = (truth(kind) + walk().data[0])[None, :10_000]
    out = stream.push(x)[0, 500:]
    assert snr_db(kind, out[4000:], truth(kind)[4000:9500]) > least_db


@pytest.mark.parametrize("kind", ["ecg", "emg"])
def test_the_grade_follows_the_true_error(kind):
    raw = make_raw(**{kind: truth(kind) + walk().data[0]})
    for method in ("auto", "highpass"):
        result = MotionRemover(method=method).separate(raw)
        true_db = -snr_db("ecg", result.cleaned.get_data()[0], truth(kind))
        assert abs(result.summary["contamination_after_db"].iloc[0] - true_db) < 5


def test_the_report_suggests_the_step_only_where_it_is_needed():
    raw = make_raw(emg=[truth("emg") + walk().data[0], truth("emg")])
    mains = mne_biosep.MainsCanceller(line_freq=50).separate(raw)
    [text] = suggestions([mains])
    assert "'EMG0'" in text
    assert "'EMG1'" not in text
    assert JOB in text
    assert not suggestions([mains, MotionRemover().separate(raw)])


def test_files_are_cleaned_with_their_own_accelerometers(tmp_path):
    from mne_biosep.cli import main

    raw = make_raw(emg=truth("emg") + walk().data[0], misc=walk().acceleration)
    raw.save(tmp_path / "walk_raw.fif")
    command = ["clean", str(tmp_path / "walk_raw.fif"), "-o", str(tmp_path / "out")]
    assert main([*command, "--motion-channels", "ACC*"]) != 0
    assert main([*command, "--steps", "motion", "--motion-channels", "ACC*"]) == 0
    assert snr_db("emg", mne.io.read_raw_fif(*(tmp_path / "out").glob("*.fif")).get_data()[0]) > 20
    assert "Removing motion" in next((tmp_path / "out").glob("walk*.html")).read_text(
        encoding="utf-8"
    )
