import numpy as np
import pytest

from mne_biosep.engine.powerline.line_frequency import detect_line_freq, resolve_line_freq
from mne_biosep.engine.recording import Channel, Recording


def recording(*rows, sfreq=1000.0, **options):
    return Recording(sfreq, [Channel.of(row) for row in rows], **options)


@pytest.mark.parametrize("kind", ["emg", "ecg", "eeg"])
@pytest.mark.parametrize(("freq", "grid"), [(49.5, 50), (50.5, 50), (59.4, 60), (60.6, 60)])
def test_weak_mains_is_found_with_the_clock_off(bench, kind, freq, grid):
    x = bench.signal(kind)
    assert detect_line_freq(recording(x + bench.hum(x, freq=freq, levels={1: 0.3}))) == grid


@pytest.mark.parametrize("kind", ["emg", "ecg", "eeg", "white"])
def test_no_mains_gives_none(bench, kind):
    rows = [bench.signal(kind, 10.0, seed=seed) for seed in range(8)]
    assert detect_line_freq(recording(*rows, np.zeros(10_000))) is None


def test_a_harmonic_gives_away_a_notched_fundamental(bench):
    x = bench.signal("emg")
    assert detect_line_freq(recording(x + bench.hum(x, freq=60, levels={3: 1}))) == 60


def test_a_long_recording_is_sampled_throughout(bench):
    x = bench.signal("white", 600.0, 250.0)
    x[120_000:] += bench.hum(x[120_000:], 250.0, 60, {1: 1})
    assert detect_line_freq(recording(x, sfreq=250.0)) == 60


def test_a_stated_frequency_wins(bench):
    x = bench.signal("white", 2.0)
    assert resolve_line_freq(recording(x + bench.hum(x), line_freq=16.7)) == 16.7


@pytest.mark.parametrize(("line_freq", "named"), [(60.0, 60), (None, 50)])
def test_too_low_a_rate_is_refused(line_freq, named):
    with pytest.raises(ValueError, match=f"line_freq={named} Hz .* sfreq=100 Hz.*downsampled"):
        resolve_line_freq(recording(np.zeros(500), sfreq=100.0, line_freq=line_freq))
