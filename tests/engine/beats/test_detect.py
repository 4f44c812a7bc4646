import numpy as np
import pytest

from mne_biosep.engine.beats.detect import find_beats, holds_beats
from mne_biosep.engine.recording import Channel, Recording
from mne_biosep.simulation import simulate_ecg, simulate_emg

SFREQ = 1000.0
HEART = simulate_ecg(20, SFREQ, n_leads=2)
MUSCLE = simulate_emg(20, SFREQ)[0]


def recording(rows, kind="emg", sfreq=SFREQ, **options):
    return Recording(sfreq, [Channel.of(row, kind) for row in np.atleast_2d(rows)], **options)


def errors(found, true, within):
    """The beats that were missed, and those that were made up."""
    distance = abs(np.subtract.outer(found, true))
    missed = distance.min(axis=0, initial=np.inf) > within
    return int(missed.sum()), int((distance.min(axis=1) > within).sum())


def assert_all_found(beats):
    assert errors(beats.samples, HEART.beats * SFREQ, 30) == (0, 0)


@pytest.mark.parametrize("rate", [30, 70, 140, 220])
@pytest.mark.parametrize("sfreq", [128.0, 1000.0])
def test_every_beat_of_a_clean_ecg(rate, sfreq):
    heart = simulate_ecg(20, sfreq, heart_rate_bpm=rate)
    found = find_beats(recording(heart.data, "ecg", sfreq))
    assert errors(found.samples / sfreq, heart.beats, 0.03) == (0, 0)
    assert (found.source, found.warnings) == ("channels", ())


@pytest.mark.parametrize("sign", [1, -1])
def test_beats_under_muscle_are_timed_to_a_millisecond(sign):
    found = find_beats(recording(MUSCLE + sign * HEART.data[0]))
    assert np.std(found.samples - HEART.beats * SFREQ) < 1


def test_ectopic_beats_are_found():
    heart = simulate_ecg(30, SFREQ, ectopic_share=0.25)
    found = find_beats(recording(heart.data + simulate_emg(30, SFREQ)))
    assert errors(found.samples / SFREQ, heart.beats, 0.06) == (0, 0)


def test_a_t_wave_taller_than_its_qrs_is_no_beat():
    lags = np.arange(MUSCLE.size)[:, None] / SFREQ - HEART.beats
    tall = 1.2e-3 * np.exp(-(((lags - 0.29) / 0.04) ** 2) / 2).sum(axis=1)
    assert_all_found(find_beats(recording(HEART.data[0] + tall, "ecg")))
    assert_all_found(find_beats(recording(HEART.data[0] + tall + 3 * MUSCLE)))


def test_given_beats_come_before_the_reference_and_that_before_the_channels():
    lead = Channel.of(HEART.data[1], "ecg")
    given = find_beats(recording(MUSCLE, reference=lead, beats=np.array([5.5, 900.0])))
    assert (given.source, given.samples.tolist()) == ("given", [5.5, 900.0])
    found = find_beats(recording(MUSCLE, reference=lead))
    assert found.source == "reference"
    assert_all_found(found)


@pytest.mark.parametrize("level", [0.0, 1e-4])
def test_a_lead_that_fell_off_is_named_and_not_used(level):
    noise = 0.3 + level * np.random.default_rng(0).standard_normal(MUSCLE.size)
    found = find_beats(recording(MUSCLE + HEART.data[0], reference=Channel.of(noise, "ecg", "V5")))
    assert found.source == "channels"
    assert "V5 is flat or holds only noise" in found.warnings[0]
    assert_all_found(found)


@pytest.mark.parametrize("value", [np.nan, 0.0])
def test_the_channels_stand_in_while_the_lead_is_off(value):
    lead = HEART.data[1].copy()
    start, stop = ((HEART.beats[[5, 15]] + 0.55) * SFREQ).astype(int)
    lead[start:stop] = value
    assert_all_found(find_beats(recording(MUSCLE + HEART.data[0], reference=Channel.of(lead))))


def test_epochs_with_offsets_of_their_own():
    data = MUSCLE + HEART.data[0] + np.repeat(np.arange(10) % 3, 2000)
    pieces = 2000 * np.arange(10)[:, None] + [0, 2000]
    found = find_beats(Recording(SFREQ, [Channel("0", "emg", data, pieces)])).samples
    true = HEART.beats * SFREQ
    assert errors(found, true[abs(true % 2000 - 1000) < 920], 30)[0] == 0
    assert errors(found, true, 60)[1] == 0


def test_many_channels_show_a_heart_that_none_shows_alone():
    rows = simulate_emg(20, SFREQ, n_channels=48, pattern="steady")
    rows += 0.025 * np.cos(np.arange(48))[:, None] * HEART.data[0]
    assert find_beats(recording(rows[0])).samples.size == 0
    assert_all_found(find_beats(recording(rows)))


def test_a_rhythmic_neighbour_does_not_hide_the_heart():
    twitches = np.convolve(np.arange(MUSCLE.size) % 130 == 0, np.diff(np.hanning(20)), "same")
    assert_all_found(find_beats(recording([MUSCLE + 0.1 * twitches, MUSCLE[::-1] + HEART.data[0]])))


@pytest.mark.parametrize("data", [MUSCLE, np.zeros(5000), np.full(5000, 0.3), np.ones(1)])
def test_no_heart_gives_no_beats(data):
    for kind in ("emg", "ecg"):
        assert find_beats(recording(data, kind)).samples.size == 0


@pytest.mark.parametrize("hz", [5, 8, 10, 14])
@pytest.mark.parametrize("width_s", [0.002, 0.005, 0.008])
def test_a_motor_unit_is_no_heart(hz, width_s):
    lags = np.arange(-50, 50) / SFREQ / width_s
    firing = np.arange(MUSCLE.size) % round(SFREQ / hz) == 0
    unit = np.convolve(firing, 1e-3 * lags * np.exp(-(lags**2) / 2), "same")
    assert find_beats(recording(unit + MUSCLE / 5)).samples.size == 0


def test_a_channel_holds_beats_only_if_it_does():
    beats = HEART.beats * SFREQ
    assert holds_beats(Channel.of(MUSCLE + 0.03 * HEART.data[0]), SFREQ, beats)
    assert not holds_beats(Channel.of(MUSCLE), SFREQ, beats)
    assert not holds_beats(Channel.of(MUSCLE + HEART.data[0]), SFREQ, beats[:0])


def test_annotated_arrhythmias(shared):
    for path in sorted((shared / "corpus" / "arrhythmia").glob("*.npz")):
        record = np.load(path)
        found = find_beats(recording(record["data"], "ecg", 360.0)).samples
        assert sum(errors(found, record["beats"], 0.15 * 360)) <= 0.01 * found.size, path.stem
