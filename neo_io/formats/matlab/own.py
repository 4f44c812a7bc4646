"""The MATLAB files that `write_raw` makes."""

from pathlib import Path

import neo
from mne.io import RawArray

from neo_io.convert import to_block
from neo_io.convert.events import Note, add_annotations
from neo_io.convert.header import KEY, make_info, parse_header
from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.matlab import version5
from neo_io.hints import Hints
from neo_io.units import parse_unit

_FIRST_NAME = slice(128, 200)  # after the file's header, the first variable's holds its name


class MatIO(FormatIO):
    """Reads a MATLAB file that `write_raw` made."""

    format = "mat"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The first variable is our header."""
        return probe.head.startswith(b"MATLAB 5.0") and KEY.encode() in probe.head[_FIRST_NAME]

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> neo.Block:
        """Read the whole file."""
        from scipy.io import loadmat

        version5.check(path)
        try:
            with open(path, "rb") as file:
                variables = loadmat(file, variable_names=[KEY, "data"])
            text, data = variables[KEY][0], variables["data"]
        except (OSError, ValueError, TypeError, KeyError, IndexError) as error:
            raise ReadError(f"{path} is cut off or damaged ({error}). Write it again.") from error
        header = parse_header(text, path)
        names, ch_types, symbols = map(list, zip(*header["channels"], strict=True))
        if len(data) != len(names):
            raise ReadError(f"{path}: 'data' has {len(data)} rows for {len(names)} channels.")
        units = [parse_unit("1" if symbol == "dimensionless" else symbol) for symbol in symbols]
        info = make_info(names, ch_types, units, header["sfreq"], None, header)
        raw = RawArray(data, info, header["first_samp"], verbose="error")
        add_annotations(raw, [Note(*fields) for fields in header["notes"]])
        return to_block(raw)
