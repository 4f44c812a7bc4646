"""The test for ECG by the rate of its spikes (Algorithm II-A)."""

from scipy import ndimage, signal

from ...dsp.butterworth import zero_phase
from ...dsp.running_median import running_median
from ...recording import Channel, Recording

# Algorithm II-A of Nitzken et al. (2013), whose 10 and 100 samples are at 2000 Hz.
SMOOTHING_S = 0.005
INTERVAL_S = 0.05
HEART_RATE_BPM = (40.0, 110.0)

#: Rectifying needs a signal without offset, drift or T wave.
HIGHPASS_HZ = 10.0
#: A spike is this many times the median maximum, which Gaussian noise does not reach.
SPIKE_HEIGHT = 2.5
#: The median is local, so that a contraction raises the threshold with it.
MEDIAN_S = 0.75
#: Spikes closer than this are one: longer than a QRS complex, shorter than a beat at 200 a minute.
REFRACTORY_S = 0.25


def spike_rate_bpm(channel: Channel, sfreq: float) -> float:
    """Count the spikes per minute of trusted signal."""
    interval, trusted = round(INTERVAL_S * sfreq), channel.trusted()
    n_spikes, n_intervals = 0, 0
    for piece in channel.slices():
        count = (piece.stop - piece.start) // interval
        if not count:
            continue
        levelled = channel.data[piece] - channel.data[piece.start]
        rectified = abs(zero_phase(levelled, sfreq, HIGHPASS_HZ, "highpass", order=2))
        smooth = ndimage.uniform_filter1d(rectified, max(round(SMOOTHING_S * sfreq), 1))
        maxima = smooth[: count * interval].reshape(count, -1).max(axis=1)
        usable = trusted[piece][: count * interval].reshape(count, -1).min(axis=1)
        height = SPIKE_HEIGHT * running_median(maxima, round(MEDIAN_S / INTERVAL_S))
        spikes, _ = signal.find_peaks(maxima, height, distance=REFRACTORY_S / INTERVAL_S)
        n_spikes += usable[spikes].sum()
        n_intervals += usable.sum()
    return float(60 * sfreq * n_spikes / max(n_intervals * interval, 1))


def by_spike_rate(recording: Recording) -> list[bool]:
    """Tell for each channel whether its spikes come at the rate of a resting heart."""
    slowest, fastest = HEART_RATE_BPM
    rates = [spike_rate_bpm(channel, recording.sfreq) for channel in recording.channels]
    return [slowest <= rate <= fastest for rate in rates]
