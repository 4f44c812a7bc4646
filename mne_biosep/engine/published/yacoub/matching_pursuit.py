"""Two adaptive filters with a matching pursuit between them."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import pywt

from ...beats.at_beats import NO_BEATS, locate_beats
from ...dsp.lms import LMS
from ...dsp.two_sided_lms import bad_spans_apart, explained, subtract
from ...method import Method
from ...outcome import ChannelOutcome, Outcome
from ...recording import Channel, Recording
from ...types import Floats
from . import CITATION
from .bandpass_lms import BandpassLMS
from .pursuit import Dictionary

#: The dictionary holds the wavelets of the octaves that end here: levels 4 to 7 at 1024 Hz.
OCTAVE_TOPS_HZ = (64.0, 32.0, 16.0, 8.0)


@dataclass(frozen=True, kw_only=True)
class MatchingPursuit(Method):
    """Cancel the ECG with a reference made of a few wavelets per heartbeat.

    :class:`BandpassLMS` gives a first estimate of the ECG. A matching pursuit keeps its largest
    wavelets, which lie on the beats. A second adaptive filter takes their sum as its reference.

    Parameters
    ----------
    low_hz, high_hz : float
        The band that serves as the first reference.
    taps_s : float
        Length of both adaptive filters. The default is the paper's 32 taps at 1024 Hz.
    time_constant_s : float
        How fast they learn. See :class:`BandpassLMS`.
    wavelet : str
        Name of an orthogonal wavelet of PyWavelets.
    block_s : float
        The pursuit works on blocks of about this length.
    n_atoms : int
        Wavelets per ``block_s``. More of them also fit the EMG.
    atoms_per_beat : float | None
        If given, the number of wavelets follows the heartbeats in each block instead. This is not
        in the paper, whose count is 3.75 per beat at 70 beats a minute.

    Notes
    -----
    Yacoub and Raoof's Fig. 7, with the choices of :class:`BandpassLMS`. The paper names only the
    mother wavelet. The dictionary here holds it at four octaves from 4 to 64 Hz and at every
    shift, so that it is the same at any sampling rate. The atoms go wherever the first estimate
    is largest, so a contraction that is stronger than the ECG loses its slow part, and an artefact
    that is not marked BAD takes the atoms of its block. The channel keeps its offset.

    The method cannot stream: the pursuit compares the atoms of a whole block.
    """

    low_hz: float = 10.0
    high_hz: float = 15.0
    taps_s: float = 32 / 1024
    time_constant_s: float = BandpassLMS.time_constant_s
    wavelet: str = "sym8"
    block_s: float = 16.0
    n_atoms: int = 70
    atoms_per_beat: float | None = None

    _citation = CITATION
    _min_sfreq_hz = 200.0

    def __post_init__(self) -> None:
        self._require_positive("low_hz", "high_hz", "taps_s", "time_constant_s")
        self._require_positive("block_s", "n_atoms")
        if self.atoms_per_beat is not None:
            self._require_positive("atoms_per_beat")
        families = ("db", "sym", "coif")
        self._require_one_of("wavelet", *(name for f in families for name in pywt.wavelist(f)))
        self._first_step()

    def _first_step(self) -> BandpassLMS:
        return BandpassLMS(
            low_hz=self.low_hz,
            high_hz=self.high_hz,
            taps_s=self.taps_s,
            time_constant_s=self.time_constant_s,
        )

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        sfreq, n_channels, step = recording.sfreq, len(recording.channels), self._first_step()
        dictionary = Dictionary(_wavelets(self.wavelet, sfreq))
        signature, *earlier = model if isinstance(model, tuple) else (None, None, None)
        beats: Floats | None = None
        warnings: tuple[str, ...] = ()
        if self.atoms_per_beat is not None:
            beats, warnings, signature = locate_beats(recording, signature)
            if not beats.size:
                return Outcome([NO_BEATS] * n_channels, warnings, beats, model=model)
        firsts, seconds = (step._filters(filters, sfreq, n_channels) for filters in earlier)

        def estimate(channel: Channel, first: LMS, second: LMS) -> Floats:
            rough = step._estimate(channel, first, sfreq)
            pursuit = partial(self._pursue, rough, dictionary=dictionary, beats=beats, sfreq=sfreq)
            return explained(channel, pursuit, second, sfreq)

        def clean(job: tuple[Channel, LMS, LMS]) -> ChannelOutcome:
            channel, *filters = job
            ecg = bad_spans_apart(channel, estimate, *filters)
            return ChannelOutcome("ECG cancelled by pursuit", subtract(channel, ecg))

        outcomes = recording.map(clean, zip(recording.channels, firsts, seconds, strict=True))
        return Outcome(outcomes, warnings, beats, model=(signature, firsts, seconds))

    def _pursue(
        self,
        rough: Floats,
        piece: slice,
        dictionary: Dictionary,
        beats: Floats | None,
        sfreq: float,
    ) -> Floats:
        """Give the sum of the atoms that are chosen for one piece of ``rough``."""
        n_times, block, reach = piece.stop - piece.start, self.block_s * sfreq, dictionary.reach
        residual = np.pad(rough[piece], reach)
        n_blocks = min(max(round(n_times / block), 1), n_times)
        for start, stop in pairwise(np.linspace(0, n_times, n_blocks + 1).astype(int)):
            n_atoms = self.n_atoms * (stop - start) / block
            if beats is not None:
                first, last = np.searchsorted(beats - piece.start, [start, stop])
                n_atoms = self.atoms_per_beat * (last - first)
            dictionary.subtract_best(residual[start : stop + 2 * reach], round(n_atoms))
        return rough[piece] - residual[reach : reach + n_times]


def _wavelets(name: str, sfreq: float) -> list[Floats]:
    """Sample the mother wavelet at each octave."""
    _, shape, support = pywt.Wavelet(name).wavefun(level=10)
    waveforms = []
    for top_hz in OCTAVE_TOPS_HZ:
        unit = sfreq / top_hz  # samples per unit of the wavelet's support
        half = int(support[-1] * unit / 2)
        waveforms.append(
            np.interp(np.arange(-half, half + 1) / unit + support[-1] / 2, support, shape)
        )
    return waveforms
