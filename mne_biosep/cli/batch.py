"""Cleaning files, folders and BIDS datasets."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import joblib
from mne import BaseEpochs
from mne.io import BaseRaw
from mne.utils import logger, warn

from .._version import __version__
from ..viz.reports.cohort import write_index, write_table
from . import bids
from .inputs import Input, find_inputs
from .messages import fact_lines
from .resume.records import OutputFolder, fingerprints
from .settings import Settings
from .task import Done, Task, stored_result
from .workers import run_tasks

if TYPE_CHECKING:
    import pandas as pd

INDEX, TABLE = "index.html", "summary.csv"
_SUMMARY = "summary"

PathLike = str | os.PathLike[str]


def clean_files(
    inputs: PathLike | Sequence[PathLike],
    out_dir: PathLike,
    *,
    steps: Sequence[Any] | None = None,
    methods: Mapping[str, Any] | None = None,
    emg: str | Sequence[str] | None = None,
    ecg: str | Sequence[str] | None = None,
    eeg: str | Sequence[str] | bool | None = None,
    heart_rate_bpm: tuple[float, float] | None = None,
    protect: str | Sequence[str] | None = None,
    protect_window_s: tuple[float, float] | None = None,
    line_freq: float | None = None,
    motion_channels: str | Sequence[str] | None = None,
    to: str | None = None,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    **hints: Any,
) -> "pd.DataFrame":
    """Clean files, folders or a BIDS dataset, as ``mne-biosep clean`` does.

    Each recording gets a cleaned file, a picture and a report, and all of them together
    ``summary.csv`` and ``index.html``. A file that fails gives a warning and does not stop the
    rest. A second call skips what is finished, also by an earlier version, and redoes what has
    changed. A file of 0.4 to 1 s only loses strong hum, with a warning.

    Parameters
    ----------
    inputs : path-like | list of path-like
        Files and folders, which are searched with their subfolders, or one BIDS root. In a folder,
        only the usual endings of recordings count, and hidden files, read-me files, earlier results
        and further parts of a split FIF are passed over. A named file is tried whatever its ending.
    out_dir : path-like
        The output folder, made if need be. For BIDS it becomes a derivative dataset. Where two
        results would have one name, the input's ending or a number is added.
    steps : list of str | list of transformers | None
        As in :func:`clean`.
    methods : dict | None
        The method for a step, by job name: ``{"remove_ecg_from_emg": "template"}``.
    emg, ecg : str | list of str | None
        Exactly these channels are EMG, or ECG; ``*`` and ``?`` are wildcards. None takes the
        file's types, or else the channel names.
    eeg : str | list of str | bool | None
        Exactly these channels are EEG, and the heartbeats are taken out of them too. True means
        those that the file types as EEG.
    heart_rate_bpm : tuple of float | None
        The slowest and the fastest heart rate to expect: ``(300, 750)`` for rats and mice.
    protect : str | list of str | None
        Descriptions of annotations, or stim channels, as in :func:`remove_ecg_from_emg`.
    protect_window_s : tuple of float | None
        As there. None is its default.
    line_freq : float | None
        The mains frequency in Hz. None takes the file's, or else detects it.
    motion_channels : str | list of str | None
        As in :func:`remove_motion_artifact`, which has to be among the steps.
    to : "fif" | "nix" | "edf" | "bdf" | "csv" | "mat" | None
        The output format. None is FIF, and for BIDS the most precise format that it allows.
    n_jobs : int | None
        The number of processes, -1 for all cores. None is 1, unless
        :class:`joblib.parallel_config` says otherwise.
    scheduler : str | None
        The address of a Dask scheduler whose workers see the same paths.
    overwrite : bool
        Redo every file and replace whatever has the name of an output. Without it, an outdated
        result is moved to the subfolder ``replaced``. An input is never replaced.
    **hints
        ``sfreq``, ``units``, ``ch_types``, ``encoding``, ``format`` and ``variable``, as for
        :func:`neo_io.read_raw`.

    Returns
    -------
    outcomes : pandas.DataFrame
        A row per recording, with the columns ``input``, ``status`` ("cleaned", "up to date" or
        "failed"), ``output``, ``report``, ``verdict`` and ``error``.
    """
    import pandas as pd

    settings = Settings(
        steps=_listed(steps),
        methods=dict(methods or {}),
        emg=_listed(emg),
        ecg=_listed(ecg),
        eeg=eeg or None if isinstance(eeg, bool) else _listed(eeg),
        heart_rate_bpm=_listed(heart_rate_bpm),
        protect=_listed(protect),
        protect_window_s=_listed(protect_window_s),
        line_freq=line_freq,
        motion_channels=_listed(motion_channels),
        to=to,
        hints={key: value for key, value in hints.items() if value is not None},
    )
    if isinstance(inputs, BaseRaw | BaseEpochs):
        raise TypeError("clean_files takes paths. For data that are already open, use clean.")
    outcomes = run_batch(_listed(inputs), out_dir, settings, n_jobs, scheduler, overwrite, _log)
    rows = [
        (
            d.item.path,
            d.status,
            d.output,
            d.result.page and Path(d.result.page),
            d.result.verdict,
            d.error,
        )
        for d in outcomes
    ]
    return pd.DataFrame(rows, columns=["input", "status", "output", "report", "verdict", "error"])


def run_batch(
    paths: Sequence[PathLike],
    out_dir: PathLike,
    settings: Settings,
    n_jobs: int | None,
    scheduler: str | None,
    overwrite: bool,
    tell: Callable[[Done, int, int], None],
) -> list[Done]:
    """Clean every input, calling `tell` with each outcome, its number and the total."""
    out = OutputFolder(Path(out_dir).expanduser().resolve())
    items = _gather([Path(os.path.abspath(Path(p).expanduser())) for p in paths], out, settings)
    summary_files = [INDEX, TABLE] + [bids.DESCRIPTION] * (items[0].bids_root is not None)
    sources = {item.path.resolve() for item in items}
    _check_not_input([out.root / file for file in summary_files], sources)
    out.check_free(_SUMMARY, summary_files, overwrite)

    is_alone = scheduler is None and (len(items) == 1 or joblib.effective_n_jobs(n_jobs) == 1)
    n_threads = n_jobs if is_alone else None
    is_logged = logger.isEnabledFor(logging.INFO)
    outcomes: dict[Input, Done] = {}

    def note(done: Done) -> None:
        outcomes[done.item] = done
        tell(done, len(outcomes), len(items))

    tasks, digests = [], fingerprints(vars(settings))
    for item in items:
        task = Task(
            item,
            out,
            settings,
            digests,
            overwrite,
            is_verbose=is_logged and is_alone,
            tells_compiling=is_logged,
            n_threads=n_threads,
        )
        try:
            if done := task.finished_before():
                note(done)
            else:
                _check_not_input(task.files, sources)
                tasks.append(task)
        except OSError as error:
            note(task.failed(error))
    for done in run_tasks(tasks, 1 if is_alone else n_jobs, scheduler):
        note(done)
    ordered = [outcomes[item] for item in items]
    if len(items) > 1 or ordered[0].error is None:
        _write_summary(ordered, out, overwrite)
    _tell_of_other_versions(ordered)
    return ordered


def _tell_of_other_versions(outcomes: list[Done]) -> None:
    if others := [done.version for done in outcomes if done.version != __version__]:
        logger.info(
            f"{len(others)} of {len(outcomes)} results are kept from version "
            f"{', '.join(sorted(set(others)))}; --overwrite (overwrite=True) cleans them again "
            f"with {__version__}."
        )


def _gather(paths: list[Path], out: OutputFolder, settings: Settings) -> list[Input]:
    if not paths:
        raise ValueError("There are no inputs. Name a file, a folder or a BIDS dataset.")
    if out.root.exists() and not out.root.is_dir():
        raise NotADirectoryError(f"The output {out.root} is a file. Name a folder.")
    roots = [path for path in paths if (path / bids.DESCRIPTION).is_file()]
    if not roots:
        return find_inputs(paths, out)
    if len(paths) > 1:
        raise ValueError(f"{roots[0]} is a BIDS dataset. Clean it on its own.")
    if out.root == roots[0].resolve():
        raise ValueError(
            f"Write into another folder, such as {out.root / 'derivatives/mne-biosep'}."
        )
    if settings.hints or settings.to not in (None, "bdf", "edf", "fif"):
        raise ValueError("A BIDS dataset takes no reader hints, and is written as bdf, edf or fif.")
    return bids.find_bids_inputs(roots[0])


def _check_not_input(outputs: list[Path], sources: set[Path]) -> None:
    for path in outputs:
        if path.resolve() in sources:
            raise FileExistsError(
                f"The output {path} is also an input, and an input is never replaced. "
                "Choose another output folder."
            )


def _write_summary(outcomes: list[Done], out: OutputFolder, overwrite: bool) -> None:
    """List this run's files, and the results that earlier runs left in the folder."""
    names = {done.item.name for done in outcomes}
    results = [done.result for done in outcomes] + [
        stored_result(record, out)
        for name, record in out.records().items()
        if name not in names and "result" in record and out.is_intact(record)
    ]
    with out.draft(_SUMMARY) as draft:
        results = [
            replace(r, page=str(draft / Path(r.page).relative_to(out.root))) if r.page else r
            for r in results
        ]
        write_index(draft / INDEX, results)
        write_table(draft / TABLE, results)
        if root := outcomes[0].item.bids_root:
            bids.write_description(root, draft)
        # They are made anew each time, and only a copy that someone has edited is worth keeping.
        out.publish(_SUMMARY, draft, {}, overwrite=out.is_intact(out.record(_SUMMARY)) or overwrite)


def _listed(value: Any) -> Any:
    if value is None:
        return None
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)


def _log(done: Done, number: int, total: int) -> None:
    heading = f"[{number}/{total}] {done.item.title}: {done.status}"
    logger.info("\n    ".join([heading, *fact_lines(done.facts)]))
    for message in [*done.warnings, *filter(None, [done.error])]:
        warn(done.about_it(message))
