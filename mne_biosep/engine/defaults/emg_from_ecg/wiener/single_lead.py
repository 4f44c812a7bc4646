"""One lead on its own, made ready to be compared with the others."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ....recording import Channel
from ....types import Floats, Singles
from .guide import make_guide
from .noise import QRS_HZ, QRS_S, noise_density
from .padding import PaddedAxis
from .spikes_and_hum import LEAST_SPIKE, bridge_spikes, find_lines, spike_sizes, track_hum
from .subbands import frame_power

# A QRS has so many times the power around it, so many times that of the next faster bands, and
# this share of that of the others.
_PEAK_HEIGHT, _PEAK_FALL, _PEAK_SHARE = 6.0, 2.0, 0.2
_FIRST_LOOK_BANDS = 6  # up to 120 Hz, which is enough to read the noise in the guide


class Lead:
    """A channel without its pacemaker spikes and hum, in units of ``scale``.

    Attributes
    ----------
    spectra : ndarray, shape (n_blocks, n_bins)
    frames : ndarray, shape (n_beats,)
        The beats on the padded axis, NaN where this channel has none.
    found : ndarray
        Those that it has.
    peaks : ndarray
        The frames that look like a QRS, whether or not they are among the beats.
    in_qrs : ndarray, shape (n_frames,)
        1 around either kind, else 0.
    guide : Guide
    """

    def __init__(
        self, channel: Channel, time: PaddedAxis, beats: Floats, grids_hz: tuple[float, ...]
    ) -> None:
        self.time, self.frames, bands = time, time.locate(beats), time.bands
        self.found = self.frames[~np.isnan(self.frames)]
        laid = time.spread(channel.data)
        self.scale = _size(laid, time)
        laid *= np.float32(1 / self.scale)
        bridge_spikes(laid, 0, laid.size, *spike_sizes(time.sfreq), LEAST_SPIKE)
        self.spectra = bands.transform(laid)
        if lines_hz := find_lines(self.spectra, bands.bin_hz, [f / time.pace for f in grids_hz]):
            self.spectra = bands.transform(laid - track_hum(laid, time.sfreq, lines_hz))
        count = min(_FIRST_LOOK_BANDS, bands.centres_hz.size)
        power = np.array([frame_power(bands.split(self.spectra, band)) for band in range(count)])
        self.peaks = _find_peaks(power, time)
        self.in_qrs = _mark_qrs(np.concatenate([self.found, self.peaks]), time)
        self.guide = make_guide(self.spectra, power, noise_density(power, time, self.in_qrs), time)


def _size(laid: Singles, time: PaddedAxis) -> float:
    """Give about the RMS of the waves of the ECG, whatever the baseline and rare artefacts do."""
    steps = abs(np.diff(laid[:: time.hop], prepend=laid[:1]))
    return (time.quantile(steps, 0.98) or float(steps.max()) or 1.0) / 2


def _find_peaks(power: Singles, time: PaddedAxis) -> Floats:
    """Give the frames that look like a QRS in this lead alone."""
    first, faster = np.searchsorted(time.bands.centres_hz, QRS_HZ)
    level = power[first:faster].mean(axis=0)
    peaks = np.flatnonzero(level == maximum_filter1d(level, round(0.3 * time.frame_hz)))
    reach = round(0.1 * time.frame_hz)
    around = np.sort(level.take(peaks[:, None] + 4 * np.arange(-reach, reach + 1), mode="clip"))
    peaks = peaks[(level[peaks] > _PEAK_HEIGHT * around[:, reach]) & time.inside[peaks]]
    peaks = peaks[level[peaks] > _PEAK_FALL * power[faster : faster + 2, peaks].mean(axis=0)]
    if peaks.size:
        peaks = peaks[level[peaks] > _PEAK_SHARE * np.quantile(level[peaks], 0.75)]
    return peaks.astype(float)


def _mark_qrs(centres: Floats, time: PaddedAxis) -> Singles:
    lags = np.arange(*np.rint(np.multiply(QRS_S, time.frame_hz)).astype(int))
    marks = np.zeros(time.n_frames, np.float32)
    marks.put(np.rint(centres).astype(np.int64)[:, None] + lags, 1, mode="clip")
    return marks
