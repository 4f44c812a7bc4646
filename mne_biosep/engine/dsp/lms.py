"""Widrow's adaptive noise canceller, with a normalised step and explicit state."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..jit import kernel, sum_kernel
from ..types import Floats, Mask

#: Memory of the reference's mean power: several heartbeats.
POWER_MEMORY_S = 5.0
#: Memory of the bias weight, which keeps an offset or a drift out of the update.
BASELINE_MEMORY_S = 0.5
#: An estimate this many times the input's recent peak is not a part of that input. It comes of
#: weights that were learned while the reference was almost silent.
RUNAWAY = 3.0
#: A remembered peak this many times that of the last seconds was an artefact, and is forgotten.
ARTEFACT = 10.0

# Places in the vector of running statistics.
_POWER, _POWER_COUNT, _BASELINE, _BASELINE_COUNT, _PEAK = range(5)
_LAST_PEAK, _LAST_ENERGY, _LAST_COUNT = range(5, 8)


class Stretch(NamedTuple):
    """An unbroken piece of input for :meth:`LMS.run_offline`.

    ``reference`` is ``n_taps - 1`` samples longer than ``primary`` and ``learn``: sample ``i`` is
    estimated from ``reference[i : i + n_taps]``. Pad it in front for causal taps, or on both
    sides for centred ones.
    """

    primary: Floats
    reference: Floats
    learn: Mask


class LMS:
    """A transversal filter that learns which part of one signal follows from a reference.

    The step is divided by the energy in the taps plus its long-term mean, so that units do not
    matter and the step stays small where the reference pauses. A bias weight follows the offset
    of the primary input; it is no part of the estimate. The reference must have no offset.
    If the estimate runs away, as when a lead comes back, the filter starts to learn afresh.

    Parameters
    ----------
    sfreq : float
        Sampling rate in hertz.
    n_taps : int
        Length of the filter in samples.
    time_constant_s : float
        Time in which the error falls to 1/e if the reference is one steady sinusoid. A component
        with a share ``p`` of the reference's power takes ``1 / p`` times as long.
    """

    def __init__(self, sfreq: float, n_taps: int, time_constant_s: float) -> None:
        self.weights = np.zeros(n_taps)  # oldest sample first
        # A sinusoid excites two modes, each with a quarter of the step's denominator.
        self._step = min(4 / (time_constant_s * sfreq), 1.0)
        self._memories = (POWER_MEMORY_S * sfreq, BASELINE_MEMORY_S * sfreq)
        self._past = np.zeros(n_taps - 1)
        self._means = np.zeros(8)

    def restart(self, past: Floats | None = None) -> None:
        """Begin after a break, keeping what was learned.

        ``past`` holds the ``n_taps - 1`` samples of the reference before the next one.
        """
        self._past[:] = 0.0 if past is None else past
        self._means[[_BASELINE, _BASELINE_COUNT]] = 0.0

    def run(self, primary: Floats, reference: Floats, learn: Mask) -> Floats:
        """Give the part of ``primary`` that the reference explains, however the input is cut.

        All three have shape (n_times,) and are finite. The weights rest where ``learn`` is False.
        """
        taps = np.concatenate([self._past, reference])
        self._past = taps[primary.size :].copy()
        estimate = np.array(primary, np.float64)
        learn = np.array(learn, np.bool_)
        _adapt(estimate, taps, learn, self.weights, self._means, self._step, *self._memories)
        return estimate

    def run_offline(self, stretches: Sequence[Stretch], warm_up_samples: int) -> list[Floats]:
        """Give the estimate for each stretch, after a rehearsal on the first samples.

        The rehearsal learns from ``warm_up_samples`` samples, or from all if there are fewer.
        Weights carry over from one stretch to the next; samples do not.
        """
        left, rehearsal, energy = warm_up_samples, [], 0.0
        for stretch in stretches:
            if left <= 0:
                break
            learned = np.flatnonzero(stretch.learn)[:left]
            if learned.size:
                rehearsal.append((stretch, int(learned[-1]) + 1))
                energy += np.square(stretch.reference[learned + self._past.size // 2]).sum()
            left -= learned.size
        if rehearsal:
            self._means[_POWER] = self.weights.size * energy / (warm_up_samples - left)
            self._means[_POWER_COUNT] = self._memories[0]
        for stretch, stop in rehearsal:
            self._run_stretch(stretch, stop)
        return [self._run_stretch(stretch, stretch.primary.size) for stretch in stretches]

    def _run_stretch(self, stretch: Stretch, stop: int) -> Floats:
        lead_in = self._past.size
        self.restart(stretch.reference[:lead_in])
        reference = stretch.reference[lead_in : lead_in + stop]
        return self.run(stretch.primary[:stop], reference, stretch.learn[:stop])


@kernel
def _forget_artefact(means: Floats, swing: float, energy: float, period: float) -> None:
    """Once a period, drop a power that would otherwise hold the step down for a minute."""
    means[_LAST_PEAK] = max(means[_LAST_PEAK], swing)
    means[_LAST_ENERGY] += energy
    means[_LAST_COUNT] += 1
    if means[_LAST_COUNT] >= period:
        if means[_PEAK] > ARTEFACT * means[_LAST_PEAK]:
            means[_PEAK] = means[_LAST_PEAK]
            means[_POWER] = means[_LAST_ENERGY] / means[_LAST_COUNT]
        means[_LAST_PEAK] = means[_LAST_ENERGY] = means[_LAST_COUNT] = 0.0


@sum_kernel
def _adapt(
    signal: Floats,
    reference: Floats,
    learn: Mask,
    weights: Floats,
    means: Floats,
    step: float,
    power_memory: float,
    baseline_memory: float,
) -> None:
    """Replace ``signal`` by its estimate, and update ``weights`` and ``means``."""
    n_taps = weights.size
    for i in range(signal.size):
        taps = reference[i : i + n_taps]
        estimate = 0.0
        energy = 0.0
        for k in range(n_taps):
            estimate += weights[k] * taps[k]
            energy += taps[k] * taps[k]
        swing = abs(signal[i] - means[_BASELINE]) if means[_BASELINE_COUNT] > 0 else 0.0
        peak = max(swing, means[_PEAK] * (1 - 1 / power_memory))
        if abs(estimate) > RUNAWAY * peak:
            estimate = 0.0
            if learn[i]:
                for k in range(n_taps):
                    weights[k] = 0.0
        if learn[i]:
            means[_PEAK] = peak
            _forget_artefact(means, swing, energy, power_memory / 2)
            means[_POWER_COUNT] = min(means[_POWER_COUNT] + 1, power_memory)
            means[_POWER] += (energy - means[_POWER]) / means[_POWER_COUNT]
            means[_BASELINE_COUNT] = min(means[_BASELINE_COUNT] + 1, baseline_memory)
            means[_BASELINE] += (signal[i] - estimate - means[_BASELINE]) / means[_BASELINE_COUNT]
            if energy > 0:
                gain = step * (signal[i] - estimate - means[_BASELINE]) / (energy + means[_POWER])
                for k in range(n_taps):
                    weights[k] += gain * taps[k]
        signal[i] = estimate
