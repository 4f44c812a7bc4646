"""The last second or so of a stream, filtered, with room for the beat that is still unfolding."""

import numpy as np
from scipy.signal import butter, freqz

from ....jit import kernel
from ....types import Floats, Mask, Singles
from ..wiener.padding import FRAME_HZ
from ..wiener.spikes_and_hum import bridge_spikes, spike_sizes

#: Frames from one round of work to the next.
STEP = 6
#: Frames on the tape before and after the present.
PAST, FUTURE = 120, 60
_HIGHPASS_HZ = 2.0  # frees a beat's window of the baseline, and is undone in what is removed
_GUIDE_HZ = (5.0, 35.0)  # where the shapes of beats differ most, against the noise


class Tape:
    """Signals of shape (n_channels, n_times) on one axis, which slides by ``STEP`` frames.

    Attributes
    ----------
    data, guide : ndarray
        The input without baseline and pacemaker spikes, and a band-passed copy of that.
    trusted, noise : ndarray, shape (n_channels, n_frames)
        Which frames may be learned from, and the variance of the noise in ``guide``.
    """

    def __init__(self, sfreq: float, n_channels: int) -> None:
        self.sfreq, self.hop = sfreq, max(1, round(sfreq / FRAME_HZ))
        self.frame_hz = sfreq / self.hop
        self.data, self.guide = np.zeros((2, n_channels, (PAST + FUTURE) * self.hop), np.float32)
        self.trusted = np.zeros((n_channels, PAST + FUTURE), bool)
        self.noise = np.zeros((n_channels, PAST + FUTURE))
        self._half, self._reach = spike_sizes(sfreq)
        # Only behind this is it known where the spikes are. What is newer is filtered again.
        self._unsettled = self._reach + 2 * self._half
        self._bridged = np.zeros((n_channels, 2 * self._unsettled + STEP * self.hop))
        self._sections = (
            butter(2, _HIGHPASS_HZ, "highpass", fs=sfreq, output="sos")[0],
            butter(1, _GUIDE_HZ, "bandpass", fs=sfreq, output="sos")[0],
        )
        self._states = np.zeros((2, n_channels, 2))
        self._offset: Floats | None = None

    def advance(self, block: Floats, valid: Mask, least_spike: Floats) -> None:
        """Take the next ``STEP`` frames."""
        size, now = block.shape[1], PAST * self.hop
        if self._offset is None:
            self._offset = block[:, :1].copy()
        slide(self._bridged, block - self._offset)
        sound = valid.all(axis=1) & (np.ptp(block, axis=1) > 0)
        slide(self.trusted[:, :PAST], np.repeat(sound[:, None], STEP, axis=1))
        slide(self.noise[:, :PAST], self.noise[:, PAST - STEP : PAST].copy())
        first = self._unsettled + self._half
        for row, least in zip(self._bridged, least_spike.tolist(), strict=True):
            bridge_spikes(row, first, first + size, self._half, self._reach, least)
        fresh = self._bridged[:, self._unsettled :].copy()
        for signal, section, state in zip(
            (self.data, self.guide), self._sections, self._states, strict=True
        ):
            _filter(section, state, size, fresh)
            signal[:, : now - fresh.shape[1]] = signal[:, size : now - self._unsettled]
            signal[:, now - fresh.shape[1] : now] = fresh

    def filtered(self, data: Floats) -> list[Singles]:
        """Give ``data`` and ``guide`` for a whole signal."""
        data, tracks = np.array(data, float), []
        for section in self._sections:
            _filter(section, np.zeros((len(data), 2)), 0, data)
            tracks.append(data.astype(np.float32))
        return tracks

    def responses(self, freqs_hz: np.ndarray) -> list[np.ndarray]:
        """Give the complex gains from the input to ``data``, and from that to ``guide``."""
        return [freqz(s[:3], s[3:], freqs_hz, fs=self.sfreq)[1] for s in self._sections]


def slide(held: np.ndarray, new: np.ndarray) -> None:
    """Shift ``new`` into ``held`` from the end of the last axis."""
    size = new.shape[-1]
    held[..., :-size] = held[..., size:]
    held[..., -size:] = new


@kernel
def _filter(section: Floats, states: Floats, settled: int, data: Floats) -> None:
    """Run a second-order section in place, and keep its state after ``settled`` samples."""
    running = states.copy()
    for at in range(data.shape[1]):
        for row in range(data.shape[0]):  # innermost, since rows need not wait for each other
            value = data[row, at]
            out = section[0] * value + running[row, 0]
            running[row, 0] = section[1] * value - section[4] * out + running[row, 1]
            running[row, 1] = section[2] * value - section[5] * out
            data[row, at] = out
            if at == settled - 1:
                states[row, 0], states[row, 1] = running[row, 0], running[row, 1]
