"""The ways in which one QRS departs from the mean of its class, offline and live."""

import numpy as np

N_TERMS = 8
_QRS_HZ = 15.0  # the middle of the QRS's spectrum


def qrs_terms(qrs: np.ndarray, bin_hz: float) -> np.ndarray:
    """Give the change of a QRS with its size, shift, phase, width, tilt, chirp and curvature.

    ``qrs`` holds the spectra of the three frames around it, shape (..., 3, n_bins), and ``bin_hz``
    is on the time scale of a human heart. The result has shape (..., N_TERMS, 3, n_bins).
    """
    hz = np.arange(qrs.shape[-1]) * bin_hz / _QRS_HZ
    slope, time = hz / (1 + hz / 3) - 1, np.array([[-1], [0], [1]])
    factors = np.empty((N_TERMS, 3, hz.size), np.complex64)
    factors[0], factors[1], factors[2], factors[3] = 1, 1j * hz, 1j * (hz > 0), slope
    factors[4], factors[5] = time, 1j * time * (slope + 1)
    factors[6], factors[7] = slope**2, 1j * slope**2
    return qrs[..., None, :, :] * factors
