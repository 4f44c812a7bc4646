"""Adaptive cancelling with an ECG lead as the reference."""

from dataclasses import dataclass, replace

import numpy as np

from ..beats.detect import find_beats
from ..dsp.butterworth import CausalHighpass, forward_highpass
from ..dsp.lms import LMS
from ..dsp.two_sided_lms import (
    LiveCanceller,
    centred_lms,
    explained,
    filters_from,
    present,
    restricted,
    subtract,
)
from ..method import LiveFilter, LiveSetup, Method
from ..outcome import ChannelOutcome, Outcome
from ..recording import Channel, Recording, cut
from ..types import Floats, Mask

_HIGHPASS_ORDER = 1
#: A shorter stretch holds too few beats to judge the lead by.
_JUDGED_S = 3.0


@dataclass(frozen=True, kw_only=True)
class ReferenceLMS(Method):
    """Subtract what an adaptive filter can predict of each channel from an ECG lead.

    Parameters
    ----------
    taps_s : float
        Length of the filter, centred on the present sample.
    time_constant_s : float
        How fast the strongest component of the lead is learned. Weaker ones take longer. Shorter
        follows breathing and posture better, and adds more noise to the EMG.
    highpass_hz : float
        The lead is high-passed here, so that its offset, drift and T wave do not outweigh the
        QRS complex.

    Notes
    -----
    Widrow's noise canceller with a normalised step. It needs an ECG lead, and works best with one
    that sees the heart from the same side as the EMG electrodes. Muscle activity that the lead
    shares with a channel is removed from that channel too. Where the lead is missing, the channel
    stays as it is. The channel keeps its offset.

    Offline, the filter is rehearsed on the first 30 s. A stream is late by half of ``taps_s``,
    needs some seconds to learn, and does not check the lead.
    """

    taps_s: float = 0.1
    time_constant_s: float = 0.2
    highpass_hz: float = 5.0

    _citation = "Widrow et al. (1975), Proceedings of the IEEE 63(12), 1692-1716"
    _min_duration_s = _JUDGED_S

    def __post_init__(self) -> None:
        self._require_positive("taps_s", "time_constant_s", "highpass_hz")

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        sfreq, lead = recording.sfreq, recording.reference
        if lead is None:
            raise _no_lead("Name one with ecg_channel, or add one with add_ecg_reference")
        filters = self._filters(model, sfreq, len(recording.channels))
        beats = None
        if model is None or recording.n_times >= _JUDGED_S * sfreq:
            found = find_beats(replace(recording, beats=None))
            if found.source != "reference":
                raise _no_lead(
                    f"{lead.name!r} shows no heartbeats outside BAD spans. Name another with "
                    "ecg_channel"
                )
            beats = found.samples
        has_lead = present(lead)

        def reference(piece: slice) -> Floats:
            return forward_highpass(lead.data[piece], sfreq, self.highpass_hz, _HIGHPASS_ORDER)

        def clean(job: tuple[Channel, LMS]) -> ChannelOutcome:
            channel, lms = job
            shared = restricted(channel, has_lead)
            shared = replace(
                shared,
                pieces=cut(shared.pieces, lead.pieces[:, 0]),
                rejected=np.concatenate([channel.rejected, lead.rejected]),
            )
            warnings = subtract(channel, explained(shared, reference, lms, sfreq))
            if missing_s := (present(channel) & ~has_lead).sum() / sfreq:
                warnings += (
                    f"The ECG lead {lead.name!r} is missing for {missing_s:.3g} s, which were not "
                    "cleaned. method='auto' needs no lead.",
                )
            return ChannelOutcome("ECG cancelled with the lead", warnings)

        outcomes = recording.map(clean, zip(recording.channels, filters, strict=True))
        return Outcome(outcomes, beats=beats, model=filters)

    def _start(self, setup: LiveSetup) -> LiveFilter:
        if not setup.has_reference:
            raise _no_lead("Give its row as ecg_channel")
        filters = self._filters(setup.model, setup.sfreq, setup.n_channels)
        return _Live(filters, CausalHighpass(1, setup.sfreq, self.highpass_hz, _HIGHPASS_ORDER))

    def _filters(self, model: object, sfreq: float, n_channels: int) -> list[LMS]:
        if self.highpass_hz >= sfreq / 2:
            raise ValueError(
                f"ReferenceLMS: highpass_hz={self.highpass_hz:g} leaves nothing of the lead at "
                f"sfreq={sfreq:g} Hz. Choose a highpass_hz of 10 or less."
            )
        return filters_from(
            model, centred_lms(sfreq, self.taps_s, self.time_constant_s), n_channels
        )


def _no_lead(way_out: str) -> ValueError:
    return ValueError(
        f"method='reference_lms' needs a usable ECG lead. {way_out}, or use method='auto', which "
        "finds the beats in the EMG."
    )


class _Live(LiveCanceller):
    def __init__(self, filters: list[LMS], highpass: CausalHighpass) -> None:
        super().__init__(filters, 0)
        self._highpass = highpass

    def push(self, chunk: Floats, valid: Mask, reference: Floats | None) -> Floats:
        assert reference is not None
        lead = reference[None]
        # A lead that opens with NaN arrives as zeros.
        return self.cancel(chunk, valid, self._highpass.push(lead, lead != 0))
