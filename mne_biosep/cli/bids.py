"""A BIDS dataset in, and a derivative dataset out."""

import json
import shutil
from pathlib import Path
from typing import Any

import mne
from mne.io import BaseRaw

from .._version import __version__
from ..bridge.provenance import history
from .inputs import Input

DESCRIPTION = "dataset_description.json"
# The format that BIDS allows for each kind of data and that rounds the least.
FORMATS = {"emg": "bdf", "eeg": "bdf", "ieeg": "edf", "meg": "fif"}
_ENDINGS = [".bdf", ".edf", ".vhdr", ".set", ".fif", ".con", ".sqd", ".ds"]


def _mne_bids() -> Any:
    try:
        import mne_bids
    except ImportError as error:
        raise ImportError(
            'A BIDS dataset needs mne-bids, the extra "bids": python -m pip install mne-bids'
        ) from error
    return mne_bids


def find_bids_inputs(root: Path) -> list[Input]:
    """List the recordings of the dataset, each named as its derivative with "desc-clean"."""
    kinds = list(FORMATS)
    found = _mne_bids().find_matching_paths(
        root, datatypes=kinds, suffixes=kinds, extensions=_ENDINGS, ignore_nosub=True
    )
    inputs: list[Input] = []
    for source in sorted(found, key=str):
        if source.split is None or int(source.split) == 1:
            title = source.fpath.relative_to(root)
            name = source.copy().update(description=f"{source.description or ''}clean", split=None)
            stem = title.parent / name.basename.removesuffix(source.extension)
            inputs.append(Input(source.fpath, title.as_posix(), stem.as_posix(), root))
    if not inputs:
        raise FileNotFoundError(f"The BIDS dataset {root} has no {', '.join(kinds)} recording.")
    return list({item.name: item for item in inputs}.values())


def read_bids(item: Input) -> BaseRaw:
    """Open a recording with the types, bad channels, events and mains of its sidecar files."""
    return _mne_bids().read_raw_bids(_bids_path(item), verbose="warning")


def write_sidecars(item: Input, cleaned: BaseRaw, written: Path) -> None:
    """Describe the file `written` as the source is described, and add how it was made."""
    import pandas as pd

    source, start = _bids_path(item), written.name.rpartition("_")[0]

    def sidecar(suffix: str, extension: str) -> Path | None:
        return source.find_matching_sidecar(suffix, extension, on_error="ignore")

    for extension in (".tsv", ".json"):
        if events := sidecar("events", extension):
            shutil.copyfile(events, written.with_name(f"{start}_events{extension}"))
    if channels := sidecar("channels", ".tsv"):
        table = pd.read_csv(channels, sep="\t", dtype=str, keep_default_na=False)
        table = _as_written(table, cleaned, written)
        table.to_csv(written.with_name(f"{start}_channels.tsv"), sep="\t", index=False)
    stated = sidecar(source.suffix, ".json")
    fields = json.loads(stated.read_text("utf-8-sig")) if stated else {}
    fields |= {
        "SamplingFrequency": cleaned.info["sfreq"],
        "Description": "Cleaned with mne-biosep; see MNEBiosepHistory.",
        "Sources": [f"bids:raw:{item.title}"],
        "MNEBiosepHistory": history(cleaned),
    }
    _write_json(written.with_suffix(".json"), fields)


def write_description(root: Path, folder: Path) -> None:
    """Mark `folder` as a derivative of the dataset at `root`."""
    source = json.loads((root / DESCRIPTION).read_text("utf-8-sig"))
    fields = {
        "Name": f"{source.get('Name', root.name)}, cleaned",
        "BIDSVersion": source.get("BIDSVersion", "1.11.0"),
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "mne-biosep", "Version": __version__}],
        "DatasetLinks": {"raw": root.as_uri()},
    }
    _write_json(folder / DESCRIPTION, fields)
    (folder / ".bidsignore").write_text("*.html\n*.png\nsummary.csv\nreplaced/\n", "utf-8")


def _as_written(table: Any, cleaned: BaseRaw, written: Path) -> Any:
    """Bring names, units, rates and the types that were overridden in line with the file."""
    table = table.set_index("name").reindex(cleaned.ch_names, fill_value="n/a").reset_index()
    for row, kind in enumerate(cleaned.get_channel_types()):
        if kind in ("emg", "ecg") or (kind == "misc" and table.loc[row, "type"] in ("EMG", "ECG")):
            table.loc[row, "type"] = kind.upper()
    if "sampling_frequency" in table:
        table["sampling_frequency"] = cleaned.info["sfreq"]
    table["name"] = mne.io.read_raw(written, verbose="error").ch_names
    if written.suffix != ".fif":
        import edfio

        with written.open("rb") as file:
            signals = (edfio.read_bdf if written.suffix == ".bdf" else edfio.read_edf)(file).signals
        table["units"] = [signal.physical_dimension or "n/a" for signal in signals]
    return table


def _bids_path(item: Input) -> Any:
    return _mne_bids().get_bids_path_from_fname(item.path).update(root=item.bids_root)


def _write_json(path: Path, fields: dict[str, Any]) -> None:
    path.write_text(json.dumps(fields, indent=2) + "\n", "utf-8")
