"""How much each frame of a line counts: the inverse of the signal's power around it."""

import numpy as np

from ...jit import sum_kernel
from ...powerline.demodulation import OVERLAP_FACTOR, Frames, Phasors
from ...types import Floats, Ints

#: Noise is never taken to be below this share of the mains' power.
NOISE_FLOOR = 1e-10
#: What changes within this many frames is noise and not mains.
NOISE_FRAMES = 6.0
#: Five frames measure the noise poorly, so its quiet level nearby makes up this share.
QUIET_SHARE = 0.4
#: Motor units can put this much more power near a line than further off. More is the mains moving.
TONAL = 3.0


def weigh(residual: Phasors, frames: Frames, floor: float, before: Floats | None = None) -> Floats:
    """Give one over the variance that the signal adds to either part of each frame.

    ``residual`` is a line less any estimate of it. ``before`` are weights to start from.
    """
    weights = np.ones(residual.size) if before is None else before.copy()
    parts, scratch = residual.view(np.float64), np.empty((8, frames.longest + 4))
    for quiet_share in (0.0, QUIET_SHARE) if before is None else (QUIET_SHARE,):
        _reweigh(parts, weights, frames.bounds, floor, quiet_share, scratch)
    return weights


@sum_kernel
def _reweigh(
    parts: Floats, weights: Floats, bounds: Ints, floor: float, quiet_share: float, scratch: Floats
) -> None:
    """Replace ``weights`` by those that follow from each frame's distance to its neighbours.

    The sums over the frames before and after come first, so that the other loops vectorise.
    """
    kept, power, bend = 1 - 1 / NOISE_FRAMES, scratch[6], scratch[7]
    for span in range(bounds.size - 1):
        w, x = weights[bounds[span] :], parts[2 * bounds[span] :]
        size = bounds[span + 1] - bounds[span]
        re = im = near = late_re = late_im = late = 0.0
        for k in range(size):
            j = np.uint64(size - 1 - k)
            scratch[0, k], scratch[1, k], scratch[2, k] = re, im, near
            scratch[3, j], scratch[4, j], scratch[5, j] = late_re, late_im, late
            re, im = kept * re + w[k] * x[2 * k], kept * im + w[k] * x[2 * k + 1]
            late_re = kept * late_re + w[j] * x[j + j]
            late_im = kept * late_im + w[j] * x[j + j + np.uint64(1)]
            near, late = kept * near + w[k], kept * late + w[j]
        for k in range(size):
            share = 1 / (scratch[2, k] + scratch[5, k] + 1e-300)
            re = x[2 * k] - (scratch[0, k] + scratch[3, k]) * share
            im = x[2 * k + 1] - (scratch[1, k] + scratch[4, k]) * share
            power[k + 2] = re * re + im * im
        bend[3] = np.inf
        for k in range(size - 2):
            re = x[2 * k + 2] - (x[2 * k] + x[2 * k + 4]) * 0.5
            im = x[2 * k + 3] - (x[2 * k + 1] + x[2 * k + 5]) * 0.5
            bend[k + 3] = TONAL * (re * re + im * im)
        power[0] = power[1] = power[2]
        power[size + 2] = power[size + 3] = power[size + 1]
        bend[0] = bend[1] = bend[2] = bend[3]
        bend[size + 1] = bend[size + 2] = bend[size + 3] = bend[size]
        for k in range(size):
            level = power[k] + 2 * (power[k + 1] + power[k + 2] + power[k + 3]) + power[k + 4]
            bent = bend[k] + 2 * (bend[k + 1] + bend[k + 2] + bend[k + 3]) + bend[k + 4]
            local = (level if level < bent else bent) * (OVERLAP_FACTOR / 16)
            near = scratch[2, k] + scratch[5, k] + w[k]
            quiet = quiet_share * (2 * NOISE_FRAMES + 1)
            w[k] = near / (near * (floor + (1 - quiet_share) * local) + quiet)
