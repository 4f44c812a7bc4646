"""The mains frequency for the ECG filters that average over one of its periods."""

from ...method import LiveSetup
from ...powerline.line_frequency import resolve_line_freq
from ...recording import Recording

#: Where no mains is stated or found: that of the papers.
PAPERS_LINE_FREQ = 50.0


def line_freq_of(recording: Recording, model: object) -> float:
    """Give the stated mains frequency, else the one learned or detected, else the papers'."""
    if recording.line_freq is None and isinstance(model, float):
        return model
    return resolve_line_freq(recording) or PAPERS_LINE_FREQ


def live_line_freq(setup: LiveSetup) -> float:
    """Give the stated mains frequency, else the one learned, else the papers'."""
    return setup.line_freq or (setup.model if isinstance(setup.model, float) else PAPERS_LINE_FREQ)
