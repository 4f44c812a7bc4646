"""The work on one file, which may run in another process or on another machine."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from traceback import format_exception
from typing import Any

import mne
from mne.io import BaseRaw
from mne.utils import logger

import neo_io

from .._version import __version__
from ..api.pipeline import separate_steps
from ..engine.jit import announce_compiling
from ..viz.reports.cohort import FileResult
from ..viz.reports.page import write_page
from ..viz.traces import save_before_after
from . import bids
from .duration import long, short
from .inputs import Input
from .messages import collected_warnings, describe, fact_lines, one_line
from .opening import apply_choices, describe_types, open_recording
from .resume.records import OutputFolder, Record
from .settings import Settings

_WRITTEN_IN_ORDER = (".fif", ".csv")


@dataclass(frozen=True)
class Done:
    """How it went. `status` is "cleaned", "up to date" or "failed"; `facts` are not yet shown."""

    item: Input
    status: str
    result: FileResult
    output: Path | None = None
    facts: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    traceback: str = ""
    version: str = __version__  # that made the result

    def about_it(self, message: str) -> str:
        """Start `message` with the input's title, in place of the bare name that readers give."""
        return one_line(f"{self.item.title}: {message.removeprefix(f'{self.item.path.name}: ')}")


@dataclass(frozen=True)
class Task:
    """One input, and all that is needed to clean it.

    `is_verbose` logs its progress. `tells_compiling` logs only that, for tasks side by side.
    """

    item: Input
    out: OutputFolder
    settings: Settings
    fingerprints: tuple[str, ...]
    overwrite: bool
    is_verbose: bool
    tells_compiling: bool
    n_threads: int | None

    @property
    def output(self) -> Path:
        """Where the cleaned recording goes."""
        name, to = self.item.name, self.settings.to
        if self.item.bids_root is not None:
            return self.out.root / f"{name}.{to or bids.FORMATS[name.rpartition('_')[2]]}"
        return self.out.root / (f"{name}_raw.fif" if to in (None, "fif") else f"{name}.{to}")

    @property
    def files(self) -> list[Path]:
        """The recording, the picture and the report."""
        return [
            self.output,
            *(self.out.root / f"{self.item.name}.{end}" for end in ("png", "html")),
        ]

    def finished_before(self) -> Done | None:
        """Give the earlier result, if it is whole and nothing that it depends on has changed."""
        record = self.out.record(self.item.name)
        same = all(record.get(key) == value for key, value in self._origin().items())
        same = same and record.get("settings") in self.fingerprints
        if self.overwrite or not same or not self.out.is_intact(record):
            return None
        result = stored_result(record, self.out)
        facts, version = record["facts"], record["version"]
        return Done(self.item, "up to date", result, self.output, facts, version=version)

    def failed(self, error: BaseException) -> Done:
        """Give the outcome of a failure."""
        message, traceback = describe(error), "".join(format_exception(error))
        result = FileResult.failed(self.item.title, message)
        return Done(self.item, "failed", result, error=message, traceback=traceback)

    def run(self) -> Done:
        """Clean the file. Whatever goes wrong is returned, so that other files go on."""
        try:
            with (
                collected_warnings() as warnings,
                mne.use_log_level("warning"),
                announce_compiling(self._tell_compiling),
            ):
                return self._run(warnings)
        except Exception as error:
            return self.failed(error)

    def _tell_compiling(self, notice: str) -> None:
        with mne.use_log_level("info" if self.tells_compiling else "warning"):
            logger.info(notice)

    def _log_level(self) -> Any:
        return mne.use_log_level("info" if self.is_verbose else "warning")

    def _origin(self) -> Record:
        return {"input": str(self.item.path), "state": self.item.state()}

    def _run(self, warnings: list[str]) -> Done:
        item, origin = self.item, self._origin() | {"settings": self.fingerprints[0]}
        files = [file.relative_to(self.out.root).as_posix() for file in self.files]
        self.out.check_free(item.name, files, self.overwrite)
        if item.bids_root is None:
            raw = open_recording(item.path, self.settings)
        else:
            raw = apply_choices(bids.read_bids(item), self.settings)
        facts = describe_types(raw)
        with self._log_level():
            logger.info("\n    ".join([one_line(item.title), *fact_lines(facts)]))
        with self.out.draft(item.name) as draft:
            recording, picture, page = (draft / file for file in files)
            recording.parent.mkdir(parents=True, exist_ok=True)
            before, separations, notes = self._clean(raw, recording)
            said = list(warnings)
            save_before_after(before, separations[-1].cleaned, picture)
            result = write_page(
                page, separations, title=item.title, facts=facts, notes=notes + said
            )
            record = origin | {"facts": facts, "result": asdict(result) | {"page": files[2]}}
            aside = self.out.publish(item.name, draft, record, self.overwrite)
        unsaid = {} if self.is_verbose else dict(facts)
        if aside is not None:
            unsaid["Earlier result moved to"] = str(aside)
        return Done(item, "cleaned", stored_result(record, self.out), self.output, unsaid, said)

    def _clean(self, raw: BaseRaw, path: Path) -> tuple[BaseRaw, list[Any], list[str]]:
        """Write the cleaned recording; give what the report shows, its stages and any notes."""
        cleaners, notes = short.cleaners_if_short(raw, self.settings), []
        cleaners = cleaners or self.settings.cleaners(raw.info, self.n_threads)
        if long.is_long(raw):
            cleaned = long.cleaned_on_demand(
                raw, cleaners, self.item.title if self.is_verbose else None
            )
            if path.suffix not in _WRITTEN_IN_ORDER:
                cleaned.load_data()
            neo_io.write_raw(cleaned, path)
            raw, cleaners = long.excerpts(raw, cleaners)
            with collected_warnings():  # those of the whole recording are the ones that count
                separations = separate_steps(raw, cleaners)
            notes.append(
                f"This page shows {long.N_EXCERPTS} excerpts of {long.EXCERPT_S:g} s from the "
                "start to the end of the recording, joined and cleaned with the same settings."
            )
        else:
            raw.load_data()
            with self._log_level():
                separations = separate_steps(raw, cleaners)
            cleaned = separations[-1].cleaned
            neo_io.write_raw(cleaned, path)
        if self.item.bids_root is not None:
            bids.write_sidecars(self.item, cleaned, path)
        return raw, separations, notes


def stored_result(record: Record, out: OutputFolder) -> FileResult:
    """Give the result in `record`, whose page is stored relative to the output folder."""
    result = FileResult(**record["result"])
    return replace(result, page=str(out.root / record["result"]["page"]))
