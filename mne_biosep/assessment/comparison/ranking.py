"""Which method suits a recording: a trial on its cleanest part, with a known artefact added."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from mne.utils import logger

from ... import metrics
from ...bridge.request import REMOVE_ECG, Request, check_job
from ...bridge.run import log_level, run
from ...bridge.source import check_instance
from ...engine.jit import announce_compiling
from ...engine.method import Method
from ...engine.registry import METHODS, resolve
from ...engine.types import Floats
from .trial import EDGE_S, SHORTEST_S, Trial, in_band, prepare_trial

if TYPE_CHECKING:
    import pandas as pd

_CEILING_DB = 60.0  # what an untouched signal scores


def compare_methods(
    raw: Any,
    job: str = REMOVE_ECG,
    *,
    methods: Sequence[str | Method] | None = None,
    picks: Any = None,
    duration_s: float = 30.0,
    contamination_db: float | None = None,
    seed: int = 0,
    verbose: bool | str | int | None = None,
) -> "pd.DataFrame":
    """Add a known artefact to the cleanest part of a recording, run the methods, and rank them.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording, loaded or not. It stays as it is.
    job : str
        ``"remove_ecg_from_emg"``, ``"remove_emg_from_ecg"``, ``"apply_dynamic_ecg_filter"``,
        ``"cancel_pli_lms"`` or ``"remove_motion_artifact"``.
    methods : list of str | list of method objects | None
        The methods to try. None means all of the job's.
    picks : str | list | slice | None
        The channels to try them on. None means up to four of the job's usual ones.
    duration_s : float
        Length of the part in seconds, at least 10. A shorter recording is used whole.
    contamination_db : float | None
        Power of the added artefact over that of the signal. None means as much as the recording
        typically has, but at least -10 dB.
    seed : int
        Seed of the simulated artefact.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    ranking : pandas.DataFrame
        A row per method, the best first, with means over the channels: ``snr_db`` of the result;
        ``gain_db`` over doing nothing; ``clean_snr_db`` when no artefact is added (60 means
        untouched); ``envelope_error_percent`` for EMG or ``qrs_height_error_percent`` for ECG;
        ``cpu_s``; and a ``note`` with any warning or error. A method that cannot run comes last,
        with NaN. ``ranking.attrs["description"]`` says what was tried.

    Notes
    -----
    The artefact is simulated, at the recording's own heart rate or mains frequency. If even the
    cleanest part holds much of the artefact, the default method takes that out first. The
    description then says so, because it may favour that method.
    """
    check_instance(raw)
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError("compare_methods needs an MNE Raw: pass the one that the Epochs came from.")
    named = _name_methods(check_job(job), methods)
    if not duration_s >= SHORTEST_S:
        raise ValueError(f"duration_s must be at least {SHORTEST_S:g} s, got {duration_s!r}.")
    if contamination_db is not None and not abs(contamination_db) <= _CEILING_DB:
        raise ValueError(f"contamination_db must be from -60 to 60, got {contamination_db!r}.")
    with log_level(verbose):
        level = logger.level

    def tell(text: str) -> None:
        with log_level(level):  # the user's level, while that of the trials is "error"
            logger.info(text)

    with announce_compiling(tell), log_level("error"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # the methods' warnings go into the notes
        trial, description = prepare_trial(raw, job, picks, duration_s, contamination_db, seed)
        rows = {name: _score(trial, job, method) for name, method in named.items()}
    tell(description)
    import pandas as pd

    ranking = pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")
    ranking = ranking.sort_values("snr_db", ascending=False, kind="stable")
    ranking = ranking[[*ranking.columns.drop("note"), "note"]]
    ranking.attrs["description"] = description
    return ranking


def _name_methods(job: str, methods: Any) -> dict[str, Method]:
    """Name each method, with the parameters in which it departs from its defaults."""
    if isinstance(methods, str | Method):
        methods = [methods]
    named = {}
    for given in METHODS[job] if methods is None else methods:
        name, method = resolve(job, given)
        usual = asdict(resolve(job, name)[1])
        changed = [f"{k}={v!r}" for k, v in asdict(method).items() if v != usual.get(k)]
        named[f"{name}({', '.join(changed)})" if changed else name] = method
    if not named:
        raise ValueError(f"methods is empty. Pass None, or some of {', '.join(METHODS[job])}.")
    return named


def _score(trial: Trial, job: str, method: Method) -> dict[str, Any]:
    def clean(data: Floats) -> tuple[Floats, list[str]]:
        raw = mne.io.RawArray(np.vstack([data, trial.lead]), trial.info)
        outcome = run(raw, Request(job, list(range(len(data))), method)).outcome
        said = [*outcome.warnings, *(text for one in outcome.channels for text in one.warnings)]
        return raw.get_data()[: len(data)], said

    def snr_db(data: Floats) -> float:
        values = metrics.snr_db(truth, in_band(data, trial.info))
        return float(np.minimum(values, _CEILING_DB).mean())

    truth, mixed = in_band(trial.truth, trial.info), trial.truth + trial.artefact
    try:
        untouched_db = snr_db(clean(trial.truth)[0])
    except ValueError:  # a method may refuse data without its artefact
        untouched_db = np.nan
    try:
        started = time.process_time()  # the call above has compiled the method
        cleaned, said = clean(mixed)
        cpu_s = time.process_time() - started
    except ValueError as error:
        return {"snr_db": np.nan, "note": str(error)}
    row: dict[str, Any] = {"snr_db": snr_db(cleaned), "gain_db": snr_db(cleaned) - snr_db(mixed)}
    row["clean_snr_db"] = untouched_db
    pair = truth, in_band(cleaned, trial.info), trial.info["sfreq"]
    beats_s = trial.beats_s - EDGE_S
    beats_s = beats_s[(beats_s > EDGE_S) & (beats_s < truth.shape[1] / pair[2] - EDGE_S)]
    if job == REMOVE_ECG:
        row["envelope_error_percent"] = np.mean(metrics.envelope_error_percent(*pair))
    elif beats_s.size:
        row["qrs_height_error_percent"] = np.mean(metrics.qrs_height_error_percent(*pair, beats_s))
    return {**row, "cpu_s": cpu_s, "note": " ".join(dict.fromkeys(said))}
