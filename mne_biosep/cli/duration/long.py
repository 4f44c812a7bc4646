"""Recordings that are cleaned block by block while they are written, and never held whole."""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from mne.io import BaseRaw
from tqdm import tqdm

from neo_io.convert.events import add_annotations, notes_of_annotations

from ...api.pipeline import clean
from ...api.transformers import Cleaner
from ...bridge.blocks import cross_fade, plan_blocks
from ...bridge.call import Learned
from ...bridge.events import Protection, look_up_protection
from ...bridge.request import check_window
from ...bridge.run import TooShortError, log_level, run
from ...bridge.source import RawSource
from ...engine.types import Floats

# Cleaning in memory keeps every stage for the report, and so takes several times this.
_MAX_LOADED_BYTES = 100e6
N_EXCERPTS, EXCERPT_S = 6, 60.0


def is_long(raw: BaseRaw) -> bool:
    """Whether `raw` is better cleaned block by block."""
    size = 8.0 * len(raw.ch_names) * raw.n_times
    return size > _MAX_LOADED_BYTES and len(plan_blocks(raw.n_times, raw.info["sfreq"])) > 1


def excerpts(raw: BaseRaw, cleaners: Sequence[Cleaner]) -> tuple[BaseRaw, list[Cleaner]]:
    """Join short stretches from all over `raw`, for the report, and give the cleaners for them."""
    sfreq = raw.info["sfreq"]
    length = round(EXCERPT_S * sfreq)
    starts = np.linspace(0, raw.n_times - length, N_EXCERPTS).astype(int)
    parts = [_stretch(raw, start, start + length) for start in starts]

    def joined(whole: Protection) -> Protection:
        moved = [
            whole.moved(part.first_time, part.first_time + EXCERPT_S, (i * length - start) / sfreq)
            for i, (part, start) in enumerate(zip(parts, starts, strict=True))
        ]
        onsets_s, durations_s = np.hstack([(one.onsets_s, one.durations_s) for one in moved])
        return replace(whole, onsets_s=onsets_s, durations_s=durations_s)

    cleaners = [_for_parts(cleaner, raw, joined) for cleaner in cleaners]
    return mne.concatenate_raws(parts, verbose="error"), cleaners


def _for_parts(
    cleaner: Any, raw: BaseRaw, move: Callable[[Protection], Protection] = lambda whole: whole
) -> Cleaner:
    """Look up what `cleaner` protects in the whole of `raw`, since a part may hold none of it."""
    if getattr(cleaner, "protect", None) is not None:
        cleaner, window_s = copy(cleaner), check_window(cleaner.protect_window_s)
        cleaner.protect = move(look_up_protection(RawSource(raw), cleaner.protect, window_s))
    return cleaner


def cleaned_on_demand(raw: BaseRaw, cleaners: Sequence[Cleaner], label: str | None) -> BaseRaw:
    """Give the cleaned recording as a Raw that can be read once, from start to end.

    A progress bar is shown under `label`, unless that is None.
    """
    feed = _Feed(raw, cleaners, label)
    cleaned = _FedRaw(
        feed.info,
        first_samps=[raw.first_samp],
        last_samps=[raw.last_samp],
        raw_extras=[{"feed": feed, "first_samp": raw.first_samp}],
        verbose="error",
    )
    add_annotations(cleaned, notes_of_annotations(raw.annotations))
    return cleaned


def _stretch(raw: BaseRaw, start: int, stop: int) -> BaseRaw:
    """Load samples `start` to `stop`; ``crop`` would build the time axis of the whole."""
    data, sfreq = raw.get_data(start=start, stop=stop, verbose="error"), raw.info["sfreq"]
    part = mne.io.RawArray(data, raw.info.copy(), raw.first_samp + start, verbose="error")
    first_s, last_s = (raw.first_samp + start) / sfreq, (raw.first_samp + stop) / sfreq
    notes = []
    for note in notes_of_annotations(raw.annotations):
        onset_s, end_s = max(note.onset_s, first_s), min(note.onset_s + note.duration_s, last_s)
        if onset_s <= end_s:
            notes.append(note._replace(onset_s=onset_s, duration_s=end_s - onset_s))
    add_annotations(part, notes)
    return part


class _Feed:
    """Cleans the next block whenever a read runs past what is finished."""

    def __init__(self, raw: BaseRaw, cleaners: Sequence[Cleaner], label: str | None) -> None:
        self._raw, self._label = raw, label
        self._cleaners = [_for_parts(cleaner, raw) for cleaner in cleaners]
        # The history is written ahead of the samples, so it comes from a trial on the excerpts.
        self.info = clean(*excerpts(raw, self._cleaners), verbose="error").info
        self._handed_on: dict[int, Learned | None] = {}
        self._parts = self._finished_parts()
        self._start, self._data = 0, np.empty((len(raw.ch_names), 0))

    def __deepcopy__(self, memo: dict[int, object]) -> "_Feed":
        return self

    def read(self, start: int, stop: int) -> Floats:
        if start < self._start:
            raise RuntimeError("A recording that is cleaned on demand cannot be read backwards.")
        while stop > self._start + self._data.shape[1]:
            spent = min(start - self._start, self._data.shape[1])
            self._start, self._data = self._start + spent, self._data[:, spent:].copy()
            self._data = np.hstack([self._data, next(self._parts)])
        return self._data[:, start - self._start : stop - self._start]

    def _finished_parts(self) -> Iterator[Floats]:
        sfreq = self._raw.info["sfreq"]
        blocks = plan_blocks(self._raw.n_times, sfreq)
        ends = [block.start for block in blocks[1:]] + [self._raw.n_times]
        overlap = np.empty((len(self._raw.ch_names), 0))
        with tqdm(
            desc=self._label,
            total=len(blocks),
            unit="block",
            disable=self._label is None,
            mininterval=0.1 if sys.stderr.isatty() else 30,
        ) as progress:
            for block, end in zip(blocks, ends, strict=True):
                data = self._clean(block.start, block.stop)
                cross_fade(overlap, data[:, : overlap.shape[1]], sfreq)
                overlap = data[:, end - block.start :].copy()
                progress.update()
                if end == self._raw.n_times:
                    progress.close()
                yield data[:, : end - block.start]

    def _clean(self, start: int, stop: int) -> Floats:
        part, sfreq = _stretch(self._raw, start, stop), self._raw.info["sfreq"]
        where = f"from {start / sfreq:.0f} to {stop / sfreq:.0f} s"
        for step, cleaner in enumerate(self._cleaners):
            try:
                with log_level("warning"):
                    learned = self._handed_on.get(step) or cleaner._learned_for(part)
                    done = run(part, cleaner._request(), learned)
                self._handed_on[step] = learned or done.learned.handed_on(done.plan.method)
            except TooShortError:
                message = f"Not cleaned {where}: nearly all of it is NaN or skipped."
                warnings.warn(message, RuntimeWarning, stacklevel=1)
            except ValueError as error:
                raise ValueError(f"In the part {where}: {error}") from error
        return part.get_data()


class _FedRaw(BaseRaw):
    def _read_segment_file(
        self, data: Floats, idx: Any, fi: int, start: int, stop: int, cals: Any, mult: Any
    ) -> None:
        feed, first_samp = (self._raw_extras[fi][key] for key in ("feed", "first_samp"))
        data[:] = feed.read(start - first_samp, stop - first_samp)[idx]

    @property
    def times(self) -> "_Times":
        return _Times(self.n_times, self.info["sfreq"])


class _Times:
    """A time axis that is not stored: MNE's writer would build 0.7 GB a day to take its length."""

    def __init__(self, n_times: int, sfreq: float) -> None:
        self.size, self._sfreq = int(n_times), sfreq

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(range(self.size)[index]) / self._sfreq
