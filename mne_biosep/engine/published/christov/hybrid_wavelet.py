"""The hybrid filter with an undecimated wavelet transform."""

from dataclasses import dataclass

import numpy as np
import pywt

from ...types import Floats
from .hybrid import Hybrid


@dataclass(frozen=True, kw_only=True)
class HybridWavelet(Hybrid):
    """Smooth the QRS dynamically, and shrink an undecimated wavelet transform of the rest.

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
    wavelet : str
        The name of an orthogonal wavelet of PyWavelets.
    keep_below_hz : float
        What lies below the octave boundary nearest to this is never shrunk.

    Notes
    -----
    The review gives neither the wavelet, nor the depth, nor how the noise is measured. It is
    measured as in the fine-tuned filter, over 150 ms, and taken to be white up to 200 Hz. The two
    filters are cross-faded over 20 ms.

    Pieces are mirrored at their ends. The traces of window and cutoff are NaN outside the QRS. A
    stream is about 610 ms late at 1 kHz, most of it the length of the slowest wavelet. Doubling
    ``keep_below_hz`` halves that length.

    References
    ----------
    Gotchev A, Christov I, Egiazarian K (2002). Proc ICASSP, 3872-3875, as described in Christov I
    et al. (2020). Int J Bioautomation 24(3), Eq. 10 to 17.
    """

    wavelet: str = "sym4"
    keep_below_hz: float = 8.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("keep_below_hz")
        known = self.wavelet in pywt.wavelist(kind="discrete")
        if not (known and pywt.Wavelet(self.wavelet).orthogonal):
            raise ValueError(
                "HybridWavelet: wavelet must name an orthogonal wavelet, such as 'sym4', 'db2' or "
                f"'coif1', got {self.wavelet!r}."
            )

    def _levels(self, sfreq: float) -> int:
        return max(round(np.log2(sfreq / 2 / self.keep_below_hz)), 1)

    def _reach(self, sfreq: float) -> int:
        return pywt.Wavelet(self.wavelet).dec_len * 2 ** self._levels(sfreq)

    def _denoise(self, x: Floats, limits: Floats, sfreq: float) -> Floats:
        levels, n_times = self._levels(sfreq), x.shape[-1]
        padding = [(0, 0)] * (x.ndim - 1) + [(0, -n_times % 2**levels)]
        x, limits = (np.pad(a, padding, "edge") for a in (x, limits))
        slow, *details = pywt.swt(x - x[..., :1], self.wavelet, levels, trim_approx=True)
        shrunk = [self._shrink(detail, limits) for detail in details]
        return pywt.iswt([slow, *shrunk], self.wavelet)[..., :n_times] + x[..., :1]
