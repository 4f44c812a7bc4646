"""The hybrid filter with a sliding discrete cosine transform."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, idct, next_fast_len

from ...types import Floats
from .hybrid import PAPER_SFREQ, Hybrid


@dataclass(frozen=True, kw_only=True)
class HybridDCT(Hybrid):
    """Smooth the QRS dynamically, and shrink a sliding cosine transform of the rest.

    It works in any unit.

    Parameters
    ----------
    min_window_s, max_window_s : float
        The range over which Wings moves the Savitzky-Golay window, as in 1999.
    qrs_window_s : float
        Where that window is shorter than this, the sample belongs to a QRS and is smoothed over it.
    threshold : float
        The threshold in standard deviations of the local noise. The default is the universal rule
        for 1024 samples, fixed so that the result does not depend on the length of the recording.
    mode : "hard" | "soft"
        Whether coefficients above the threshold are kept, or lessened by it.
    frame_s : float
        The length of the transform.

    Notes
    -----
    The review gives neither the length of the frame nor how the noise is measured. It is measured
    as in the fine-tuned filter, over 150 ms, and taken to be white up to 200 Hz. The frame slides
    by the whole number of samples in 2.5 ms, at least one, and its mean is never shrunk. The two
    filters are cross-faded over 20 ms.

    Pieces are mirrored at their ends. The traces of window and cutoff are NaN outside the QRS. A
    stream is about 285 ms late.

    References
    ----------
    Gotchev A, Christov I, Egiazarian K (2002). Proc ICASSP, 3872-3875, as described in Christov I
    et al. (2020). Int J Bioautomation 24(3), Eq. 10 to 17.
    """

    frame_s: float = 0.160

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("frame_s")

    def _reach(self, sfreq: float) -> int:
        return next_fast_len(max(round(self.frame_s * sfreq), 2), real=True)

    def _denoise(self, x: Floats, limits: Floats, sfreq: float) -> Floats:
        frame, total = self._reach(sfreq), np.zeros(x.shape)
        shifts = range(0, frame, max(int(sfreq / PAPER_SFREQ), 1))
        for shift in shifts:
            stop = shift + (x.shape[-1] - shift) // frame * frame
            spectra = dct(x[..., shift:stop].reshape(*x.shape[:-1], -1, frame), norm="ortho")
            at_centres = limits[..., shift + frame // 2 : stop : frame, None]
            spectra[..., 1:] = self._shrink(spectra[..., 1:], at_centres)
            frames = idct(spectra, norm="ortho", overwrite_x=True)
            total[..., shift:stop] += frames.reshape(*x.shape[:-1], -1)
        return total / len(shifts)
