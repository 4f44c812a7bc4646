"""The jobs as scikit-learn transformers."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import mne
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ..assessment.screening import screen
from ..bridge.call import Learned
from ..bridge.picks import list_names
from ..bridge.request import (
    CANCEL_MAINS,
    DEFAULT_TYPES,
    DYNAMIC_FILTER,
    PROTECT_WINDOW_S,
    REMOVE_ECG,
    REMOVE_EMG,
    REMOVE_MOTION,
    SKIP_BY_ANNOTATION,
    Request,
)
from ..bridge.run import run
from ..engine.method import Method
from .containers import as_mne
from .docs import fill_doc
from .separation import Separation


class Cleaner(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """What the transformers share. Their parameters are the fields of a Request."""

    _job: ClassVar[str]
    sfreq: float | None
    info: mne.Info | None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn what can be learned, such as beat shapes or the mains frequency.

        Parameters
        ----------
        X : mne.io.Raw | mne.Epochs | list of mne.Epochs | ndarray
            The data. Arrays have shape (n_channels, n_times) or (n_epochs, n_channels, n_times).
        y : None
            Ignored.

        Returns
        -------
        self : object
            The fitted transformer.
        """
        inst, _ = self._as_mne(X)
        result = run(inst, self._request(), write=False)
        self._learned, self._plan = result.learned, result.plan
        self.ch_names_, self._ch_types = list(inst.ch_names), inst.get_channel_types()
        self.n_features_in_ = len(inst.ch_names)
        self.sfreq_ = float(inst.info["sfreq"])
        return self

    def transform(self, X: Any) -> Any:
        """Clean data with what was learned, each epoch on its own.

        Parameters
        ----------
        X : mne.io.Raw | mne.Epochs | list of mne.Epochs | ndarray
            Data with the channels and the sampling rate seen by ``fit``. They stay as they are.

        Returns
        -------
        cleaned : mne.io.Raw | mne.Epochs | ndarray
            Of the same kind as ``X``; a list becomes one Epochs.
        """
        check_is_fitted(self)
        inst, unwrap = self._as_mne(X)
        run(inst, self._request(), self._learned_for(inst), screen=screen)
        return unwrap(inst)

    def separate(self, X: Any) -> Separation:
        """Clean data and keep both parts, for inspection.

        A fitted transformer uses what it learned. Any other learns from ``X`` and stays unfitted.

        Parameters
        ----------
        X : mne.io.Raw | mne.Epochs | list of mne.Epochs | ndarray
            The data. They stay as they are.

        Returns
        -------
        separation : Separation
            What was kept, what was removed, and what was found.
        """
        before, unwrap = self._as_mne(X)
        after = before.copy()
        result = run(
            after, self._request(), self._learned_for(before), keep_traces=True, screen=screen
        )
        return Separation(before, after, result, unwrap)

    def _as_mne(self, X: Any) -> tuple[Any, Callable[[Any], Any]]:
        return as_mne(X, self.sfreq, self.info, DEFAULT_TYPES[self._job][0])

    def _request(self) -> Request:
        options = self.get_params(deep=False)
        del options["sfreq"], options["info"]
        return Request(self._job, **options)

    def _learned_for(self, inst: Any) -> Learned | None:
        """Give what was learned, if anything, once it is clear that it fits ``inst``."""
        if not hasattr(self, "ch_names_"):
            return None
        name = type(self).__name__
        if len(inst.ch_names) != self.n_features_in_:
            raise ValueError(
                f"X has {len(inst.ch_names)} features, but {name} is expecting "
                f"{self.n_features_in_} features as input: the channels "
                f"{list_names(self.ch_names_)}. Pick the same channels, or fit again."
            )
        if inst.ch_names != self.ch_names_:
            raise ValueError(
                f"{name} was fitted on the channels {list_names(self.ch_names_)}, but got "
                f"{list_names(inst.ch_names)}. Pick the same channels in that order, or fit again."
            )
        if abs(inst.info["sfreq"] / self.sfreq_ - 1) > 1e-6:  # FIF keeps the rate as float32
            raise ValueError(
                f"{name} was fitted at {self.sfreq_:g} Hz, but got data at "
                f"{inst.info['sfreq']:g} Hz. Resample them, or fit again."
            )
        return self._learned

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = True
        return tags


@fill_doc
class ECGRemover(Cleaner):
    """Take the heartbeats out of EMG channels, as :func:`remove_ecg_from_emg` does.

    The methods and the default channel types are those of that function.

    Parameters
    ----------
    {picks}
    {method}
    {ecg_channel}
    {beats}
    {protect}
    {arrays}
    {common}

    Attributes
    ----------
    {fitted}
    """

    _job = REMOVE_ECG

    def __init__(
        self,
        picks: Any = None,
        *,
        method: str | Method = "auto",
        ecg_channel: str | int | None = "auto",
        beats: Any = None,
        protect: Any = None,
        protect_window_s: tuple[float, float] = PROTECT_WINDOW_S,
        sfreq: float | None = None,
        info: mne.Info | None = None,
        skip_by_annotation: str | Sequence[str] = SKIP_BY_ANNOTATION,
        reject_by_annotation: bool = True,
        n_jobs: int | None = None,
        verbose: bool | str | int | None = None,
    ) -> None:
        _store(self, locals())


@fill_doc
class EMGRemover(Cleaner):
    """Take muscle noise out of ECG channels, as :func:`remove_emg_from_ecg` does.

    The methods and the default channel types are those of that function.

    Parameters
    ----------
    {picks}
    {method}
    {line_freq}
    {arrays}
    {common}

    Attributes
    ----------
    {fitted}
    """

    _job = REMOVE_EMG

    def __init__(
        self,
        picks: Any = None,
        *,
        method: str | Method = "auto",
        line_freq: float | None = None,
        sfreq: float | None = None,
        info: mne.Info | None = None,
        skip_by_annotation: str | Sequence[str] = SKIP_BY_ANNOTATION,
        reject_by_annotation: bool = True,
        n_jobs: int | None = None,
        verbose: bool | str | int | None = None,
    ) -> None:
        _store(self, locals())


@fill_doc
class DynamicECGFilter(Cleaner):
    """Smooth ECG channels between their QRS complexes, as :func:`apply_dynamic_ecg_filter` does.

    The methods and the default channel types are those of that function.

    Parameters
    ----------
    {picks}
    {method}
    {line_freq}
    {arrays}
    {common}

    Attributes
    ----------
    {fitted}
    """

    _job = DYNAMIC_FILTER

    def __init__(
        self,
        picks: Any = None,
        *,
        method: str | Method = "fine_tuned",
        line_freq: float | None = None,
        sfreq: float | None = None,
        info: mne.Info | None = None,
        skip_by_annotation: str | Sequence[str] = SKIP_BY_ANNOTATION,
        reject_by_annotation: bool = True,
        n_jobs: int | None = None,
        verbose: bool | str | int | None = None,
    ) -> None:
        _store(self, locals())


@fill_doc
class MainsCanceller(Cleaner):
    """Cancel mains hum, as :func:`cancel_pli_lms` does.

    The methods and the default channel types are those of that function.

    Parameters
    ----------
    {picks}
    {method}
    {line_freq}
    {harmonics}
    {arrays}
    {common}

    Attributes
    ----------
    {fitted}
    """

    _job = CANCEL_MAINS

    def __init__(
        self,
        picks: Any = None,
        *,
        method: str | Method = "auto",
        line_freq: float | None = None,
        harmonics: str | Sequence[int] = "auto",
        sfreq: float | None = None,
        info: mne.Info | None = None,
        skip_by_annotation: str | Sequence[str] = SKIP_BY_ANNOTATION,
        reject_by_annotation: bool = True,
        n_jobs: int | None = None,
        verbose: bool | str | int | None = None,
    ) -> None:
        _store(self, locals())


@fill_doc
class MotionRemover(Cleaner):
    """Take out electrode motion and baseline wander, as :func:`remove_motion_artifact` does.

    The methods and the default channel types are those of that function. The rows of an array
    count as EMG unless ``info`` gives their types; ``auto`` still knows a clear ECG among them.

    Parameters
    ----------
    {picks}
    {method}
    {motion_channels}
    {arrays}
    {common}

    Attributes
    ----------
    {fitted}
    """

    _job = REMOVE_MOTION

    def __init__(
        self,
        picks: Any = None,
        *,
        method: str | Method = "auto",
        motion_channels: Any = None,
        sfreq: float | None = None,
        info: mne.Info | None = None,
        skip_by_annotation: str | Sequence[str] = SKIP_BY_ANNOTATION,
        reject_by_annotation: bool = True,
        n_jobs: int | None = None,
        verbose: bool | str | int | None = None,
    ) -> None:
        _store(self, locals())


def _store(transformer: Cleaner, arguments: dict[str, Any]) -> None:
    """Keep each argument under its own name and unchecked, as scikit-learn asks."""
    for key, value in arguments.items():
        if key != "self":
            setattr(transformer, key, value)


#: The transformer of each job.
TRANSFORMERS: dict[str, type[Cleaner]] = {
    cls._job: cls
    for cls in (MainsCanceller, ECGRemover, EMGRemover, DynamicECGFilter, MotionRemover)
}
