"""The result of a separation."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import mne
import numpy as np

from ..bridge.picks import list_names
from ..bridge.source import open_source
from ..engine.types import Floats, Ints

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..bridge.run import Run

_ECG_EVENT_ID = 999  # as in mne.preprocessing.find_ecg_events


class Separation:
    """A recording split into what was kept and what was removed, with an estimate of its quality.

    Returned by the ``separate`` method of the transformers; not built directly. Every attribute is
    computed on first use. Times count from the first sample, and epochs are laid end to end.

    Examples
    --------
    >>> import mne_biosep
    >>> raw = mne_biosep.simulation.simulate_raw(30, mains_v=0).raw
    >>> separation = mne_biosep.ECGRemover(verbose=False).separate(raw)
    >>> separation.summary["grade"].tolist()
    ['good', 'good']
    """

    plot: ClassVar[Callable[..., "Figure"]]  # supplied by viz when the package is imported

    def __init__(self, before: Any, after: Any, run: "Run", unwrap: Callable[[Any], Any]) -> None:
        from ..assessment.quality import Assessment  # brings Numba and scipy.signal

        # Both are Raw or Epochs, also where the user passed arrays; unwrap goes back to those.
        self._before, self._after, self._unwrap = before, after, unwrap
        self._assessment = Assessment(before, after, run)

    def __repr__(self) -> str:
        plan = self._assessment.plan
        return f"<Separation | {plan.job}, method {plan.method_name}, {len(plan.picks)} channel(s)>"

    @cached_property
    def cleaned(self) -> Any:
        """The cleaned data, of the same kind as the input. Changing them changes nothing here."""
        return self._unwrap(self._after.copy())

    @cached_property
    def removed(self) -> Any:
        """What was taken out, of the same kind as the input; zero on untouched channels."""
        source = open_source(self._before.copy())
        every = range(len(source.names))
        before, after = source.read(every), self._assessment.after.read(every)
        source.write(
            every, np.subtract(before, after, np.zeros_like(after), where=np.isfinite(after))
        )
        return self._unwrap(source.inst)

    @property
    def beats(self) -> Floats:
        """The heartbeats in seconds: the method's own, or else detected; empty for mains."""
        return self._assessment.beats / self._assessment.sfreq

    @property
    def beat_events(self) -> Ints:
        """The heartbeats as MNE events with the id 999, shape (n_beats, 3)."""
        samples = np.minimum(np.rint(self._assessment.beats), self._assessment.before.n_times - 1)
        events = np.zeros((samples.size, 3), np.int64)
        events[:, 0], events[:, 2] = samples + getattr(self._before, "first_samp", 0), _ECG_EVENT_ID
        return events

    @property
    def beat_annotations(self) -> mne.Annotations:
        """The heartbeats as annotations named ``heartbeat``, for ``raw.set_annotations``."""
        return self._annotations(self.beats, 0.0, "heartbeat")

    @property
    def doubtful_annotations(self) -> mne.Annotations:
        """The spans in which the result is in doubt, each for its own channel.

        They are named by their reason, such as ``BAD_clipped`` or ``BAD_ecg_left``, and are not
        added to ``cleaned``. Stimulus pulses (``stimulus``) and trains of many brief spans (such as
        ``gap_train``) are not named BAD, so that MNE keeps their epochs.
        """
        found = self._assessment.stretches()
        spans = np.reshape([(one.start, one.stop) for _, one in found], (-1, 2))
        starts, stops = spans.T / self._assessment.sfreq
        descriptions, channels = (
            [one.description for _, one in found],
            [(name,) for name, _ in found],
        )
        return self._annotations(starts, stops - starts, descriptions, channels)

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A row per cleaned channel. Figures that cannot be estimated are NaN.

        ``grade``, ``verdict``
            ``"good"``, ``"check"`` or ``"poor"``, and why, in plain words.
        ``contamination_before_db``, ``contamination_after_db``
            Power of the artefact over that of the wanted signal. Lower is cleaner, and -40 means
            that none was seen. The second includes signal that was visibly lost.
        ``doubtful_percent``
            Share of the valid samples that are in doubt; see :attr:`doubtful_annotations`.
        ``n_beats``, ``heart_rate_bpm``
            The heartbeats within the channel's valid samples.
        ``line_freq_hz``, ``mains_before_rms``, ``mains_after_rms``
            The mains frequency, and the hum with its harmonics in the channel's unit.
        ``action``, ``warnings``
            What the method did and said. Any further columns are its own findings.
        """
        import pandas as pd

        assessment = self._assessment
        return pd.DataFrame(assessment.rows(), pd.Index(assessment.names, name="channel"))

    def get_trace(self, name: str, channel: str | None = None) -> tuple[Floats, Floats]:
        """Give a quantity that the method followed over time, for a plot of your own.

        Parameters
        ----------
        name : str
            Of a dynamic filter: ``"wings"`` (the function that steers it), ``"window_s"`` (the
            length of its window) or ``"cutoff_hz"``. Of a mains canceller: ``"mains_hz"`` or
            ``"mains_amplitude"`` (of the fundamental, in the channel's unit).
        channel : str | None
            The name of a cleaned channel. None means the first.

        Returns
        -------
        times_s : ndarray, shape (n_points,)
            Seconds from the first sample. There are fewer points than samples.
        values : ndarray, shape (n_points,)
            The quantity at those times.
        """
        assessment = self._assessment
        channel = assessment.names[0] if channel is None else channel
        if channel not in assessment.names:
            raise ValueError(
                f"channel={channel!r} is none of the cleaned ones: {list_names(assessment.names)}."
            )
        outcome = assessment.outcome.channels[assessment.names.index(channel)]
        if name not in outcome.traces:
            recorded = list_names(list(outcome.traces)) or "none"
            raise ValueError(
                f"method={assessment.plan.method_name!r} recorded no trace {name!r} for "
                f"{channel!r} ({outcome.action}). It has {recorded}."
            )
        trace = outcome.traces[name]
        return trace.samples / assessment.sfreq, trace.values.copy()

    def _annotations(
        self, times_s: Floats, durations_s: Any, descriptions: Any, ch_names: Any = None
    ) -> mne.Annotations:
        # As in MNE's annotate functions: only onsets tied to a date include first_time.
        date = self._before.info["meas_date"] if hasattr(self._before, "first_time") else None
        onsets = times_s if date is None else times_s + self._before.first_time
        return mne.Annotations(onsets, durations_s, descriptions, date, ch_names or None)
