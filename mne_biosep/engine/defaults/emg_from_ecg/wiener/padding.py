"""The pieces of a channel, laid out with mirrored margins so that one filter serves them all."""

import numpy as np
from numpy.typing import NDArray

from ....recording import Channel
from ....types import Floats, Singles
from .subbands import STEP, filter_bank

#: Powers and gains are worked out at about this rate: several frames to a QRS.
FRAME_HZ = 100.0
#: A shorter piece holds too little to tell noise from a QRS, and is left as it is.
SHORTEST_PIECE_S = 0.2
_MARGIN_S = 0.35  # two of them outlast a beat's window and the ringing of the slowest band
_MOST_RANKED = 8000  # frames from which a quantile is read


class PaddedAxis:
    """A time axis of whole frames on which the pieces lie apart.

    Its time runs slower by ``pace``, so that a small animal's waves last as long as a human's.

    Attributes
    ----------
    hop, n_frames : int
        Samples in a frame, and frames in all.
    frame_hz : float
        Frames in a second.
    bands : FilterBank
    trusted : ndarray, shape (n_frames,)
        1 where the channel may be learned from, else 0.
    inside : ndarray of bool, shape (n_frames,)
        The frames that are not margin.
    """

    def __init__(self, channel: Channel, sfreq: float, pace: float) -> None:
        sfreq /= pace
        self.sfreq, self.pace = sfreq, pace
        self.hop = max(1, round(sfreq / FRAME_HZ))
        self.frame_hz = sfreq / self.hop
        self.pieces = channel.pieces[np.diff(channel.pieces)[:, 0] >= SHORTEST_PIECE_S * sfreq]
        self._margin = round(_MARGIN_S * sfreq)
        self._sizes = np.diff(self.pieces)[:, 0]
        ends = self._margin + np.cumsum(self._sizes + 2 * self._margin)
        self._starts = ends - self._sizes - self._margin
        # A further margin before and two after hold all of a beat's window, even a shifted one.
        self.n_frames = STEP * (int(ends.max(initial=0) + 2 * self._margin) // self.hop // STEP + 1)
        self.bands = filter_bank(self.hop, self.frame_hz, pace)
        self.inside = self._frames(np.ones(channel.data.size, bool))
        trusted = self._frames(channel.trusted())
        self.trusted = (trusted if trusted.any() else self.inside).astype(np.float32)

    def quantile(self, levels: Singles, share: float) -> float:
        """Give about this quantile of the trusted frames' ``levels``."""
        values = levels[self.trusted > 0]
        ranked = np.sort(values[:: values.size // _MOST_RANKED + 1])
        return float(ranked[int(share * ranked.size)])

    def spread(self, data: Floats) -> Singles:
        """Lay out the pieces, each less the line through its ends, and fill the margins."""
        out = np.zeros(self.n_frames * self.hop, np.float32)
        for piece, place in self._slices():
            values, edge = data[piece], 5 * self.hop
            first, last = np.median(values[:edge]), np.median(values[-edge:])
            np.subtract(values, first, out=out[place], casting="same_kind")
            line = np.arange(values.size, dtype=np.float32)
            line *= np.float32((last - first) / (values.size - 1))
            out[place] -= line
        self.mirror(out)
        return out

    def mirror(self, laid: Singles) -> None:
        """Overwrite the margins with fading mirror images of the pieces."""
        away = np.arange(1, self._margin + 1)
        fade = np.cos(np.pi / 2 * away / self._margin) ** 2
        first, sizes = self._starts[:, None], self._sizes[:, None]
        back = sizes - 1 - abs(away % (2 * sizes - 2) - (sizes - 1))
        laid[first - away] = laid[first + back] * fade
        laid[first + sizes - 1 + away] = laid[first + sizes - 1 - back] * fade

    def subtract(self, laid: Singles, scale: float, data: Floats) -> None:
        """Take ``scale`` times a signal on the padded axis from the pieces that ``data`` has."""
        for piece, place in self._slices():
            if piece.stop <= data.size:
                data[piece] -= laid[place] * np.float32(scale)

    def frames_before(self, sample: int) -> int:
        """Count the frames up to the end of the last piece that stops by ``sample``."""
        ends = (self._starts + self._sizes)[self.pieces[:, 1] <= sample]
        return int(ends.max(initial=0)) // self.hop

    def locate(self, samples: Floats) -> Floats:
        """Turn positions on the recording's axis into frames, or NaN outside the pieces."""
        piece = np.searchsorted(self.pieces[:, 0], samples, "right") - 1
        offset = samples - self.pieces[piece, 0]
        is_inside = (piece >= 0) & (offset < self._sizes[piece])
        return np.where(is_inside, (self._starts[piece] + offset) / self.hop, np.nan)

    def _frames(self, mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
        laid = np.zeros(self.n_frames * self.hop, bool)
        for piece, place in self._slices():
            laid[place] = mask[piece]
        return laid[:: self.hop].copy()

    def _slices(self) -> list[tuple[slice, slice]]:
        return [
            (slice(start, stop), slice(at, at + stop - start))
            for (start, stop), at in zip(self.pieces.tolist(), self._starts.tolist(), strict=True)
        ]
