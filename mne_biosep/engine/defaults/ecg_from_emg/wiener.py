"""A Wiener filter for the part of the heart that the fitted beats leave."""

import numpy as np
from scipy import ndimage

from ...beats.frames import BEFORE, GAP
from ...beats.variances import Cells, Variances, blur
from ...types import Singles

_JITTER = 3e-3  # of the QRS's power: its finest notches move, and so are not in its mean
_FREEDOM = 2.0  # of the Student distribution of a beat's departure from its fit
_STEPS = 2
_UNEXPLAINED = 10.0  # times the power that the fast bands predict, which muscle seldom reaches
_LARGEST = 4.0  # times the usual QRS's power: what exceeds this is no ectopic beat
_ECG_HZ = 42.0  # nearly all of an ECG lies below this, and no mains
_UNLOCKED = 3e-4  # of the QRS's power: atrial activity that is not in step with the ventricles
_MOVEMENT_HZ = 30.0  # the artefacts of movement lie below this
_LASTING_FRAMES = 7  # nearly half a second, which no QRS fills
_SWING = 0.03  # of the QRS's power: atrial waves last too, but are smaller
_CREST = 4.0  # power in the middle of a swing, over that at its ends


def gains(
    cells: Cells, power: Singles, known: Variances, activity: Singles, heart: Singles
) -> Singles:
    """Give the heart's share of ``power`` in each frame and band.

    ``heart`` is the table of the mean beats' power. It bounds what can be the heart's, so that
    little is taken from a channel with little ECG.
    """
    # The heart's change from beat to beat is the power that recurs at its place in the cycle.
    change = np.maximum(known.steady - known.floor, 0)
    change[0] *= 1 - (known.error[0] / np.maximum(change[0], known.error[0])) ** 2
    most, peak = heart[0].copy(), heart[0, BEFORE, 2:].max()
    most[BEFORE] += _JITTER * peak
    foreign = np.zeros_like(change)
    foreign[0] = np.maximum(change[0] - most, 0)
    usual = cells.spread(change - foreign)
    muscle = activity[:, None] * known.muscle + cells.spread(known.floor + foreign)
    smooth = blur(power, 1.0)
    _add_swings(cells, smooth, peak, muscle)

    # Some beats change far more than others, so each cell's variance follows its neighbourhood.
    weight = np.sqrt(usual / (usual + muscle))
    cardiac, count = usual, _around(weight) + _FREEDOM
    limit = usual + most[BEFORE]
    for _ in range(_STEPS):
        gain = cardiac / (cardiac + muscle)
        seen = gain * (gain * power + muscle) / (usual + 1e-20)
        cardiac = np.minimum(usual * (_around(seen * weight) + _FREEDOM) / count, limit)

    # Beats that were missed show as slow energy that the fast bands do not explain.
    # An M wave is slower than the muscle's usual spectrum, but unlike a QRS it reaches them.
    reach = smooth[:, cells.fast][:, :3].mean(axis=1, keepdims=True)
    unexplained = smooth - _UNEXPLAINED * (np.maximum(muscle, reach) + cardiac)
    slow = (cells.hz > 0) & (cells.hz < cells.hz[cells.fast][0])
    largest = _LARGEST * heart[0, BEFORE]
    cardiac += np.clip(unexplained, 0, largest * slow)
    muscle += np.maximum(unexplained - largest, 0)
    unlocked = np.minimum(known.floor, _UNLOCKED * peak) * (slow & (cells.hz < _ECG_HZ))
    return (cardiac + unlocked) / (cardiac + muscle)


def _add_swings(cells: Cells, smooth: Singles, peak: float, muscle: Singles) -> None:
    """Add to ``muscle`` the slow power that lasts too long for a beat: a limb or a cable moves."""
    slow = slice(np.searchsorted(cells.hz, _MOVEMENT_HZ))
    lasting = ndimage.grey_opening(blur(smooth[:, slow], 0.5, axis=1), (_LASTING_FRAMES, 1))
    muscle[:, slow] += _CREST * np.maximum(lasting - _CREST * muscle[:, slow] - _SWING * peak, 0)


def peaks_at_beats(cells: Cells, power: Singles, known: Variances, activity: Singles) -> bool:
    """Tell whether the QRS frames hold slow energy, of any shape, that is not the muscle's."""
    slow = (cells.hz > 0) & (cells.hz < _ECG_HZ)
    ratio = (power / (activity[:, None] * known.muscle + known.floor))[:, slow].mean(axis=1)
    at_beats = ratio[cells.frames.qrs[cells.frames.classes != GAP, 1]]
    return bool(at_beats.size and np.median(at_beats) > _UNEXPLAINED * max(np.median(ratio), 1))


def _around(values: Singles) -> Singles:
    """Sum over about three cells: the bands on each side, and a little of the frames."""
    return 3 * blur(blur(values, 0.7, axis=1), 0.2)
