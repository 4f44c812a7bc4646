"""A file of under a second: strong hum can be told from the signal, and heartbeats cannot."""

from dataclasses import dataclass, replace

from mne.io import BaseRaw

from ...api.transformers import Cleaner, MainsCanceller
from ...bridge.request import CANCEL_MAINS
from ...engine.defaults.mains.auto import AutoMains
from ...engine.method import Method
from ...engine.outcome import Outcome
from ...engine.recording import Recording
from ..settings import Settings

_PARTLY_CLEANED = (
    "The recording lasts under a second, so only hum that is stronger than the signal was sought. "
    "Weaker hum, heartbeats and muscle noise are still in it. Export a longer stretch, clean "
    "that, and crop afterwards."
)


@dataclass(frozen=True, kw_only=True)
class _ShortMains(AutoMains):
    """The default, with a warning that also keeps each channel from being graded good."""

    _min_duration_s = 0.4  # in less, the line search finds no hum, however strong

    def _clean(self, recording: Recording, model: object = None) -> Outcome:
        outcome = super()._clean(recording, model)
        channels = [replace(c, warnings=(*c.warnings, _PARTLY_CLEANED)) for c in outcome.channels]
        return replace(outcome, channels=channels)


def cleaners_if_short(raw: BaseRaw, settings: Settings) -> list[Cleaner] | None:
    """Give the one step that a short recording allows, unless the user asked for another."""
    is_short = raw.n_times + 1 < Method._min_duration_s * raw.info["sfreq"]
    is_free = not settings.methods and list(settings.steps or [CANCEL_MAINS]) == [CANCEL_MAINS]
    return [MainsCanceller(method=_ShortMains())] if is_short and is_free else None
