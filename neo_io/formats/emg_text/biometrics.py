"""Biometrics DataLOG and DataLITE text: one line per channel, then samples without times."""

import re

from neo_io.contents import Take, whole_length
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO
from neo_io.hints import Hints
from neo_io.text.cells import NUMBER, clean_text, header_number
from neo_io.text.columns import Column, read_columns
from neo_io.text.source import TextFile
from neo_io.text.takes import build_take

_CHANNEL = r"Channel \w+: '"
_DESCRIPTION = re.compile(rf"{_CHANNEL}(?P<name>.*)'\W+(?P<count>\d+) values(?P<rest>.*)", re.I)


class BiometricsIO(TextIO):
    """Reads a Biometrics text export."""

    format = "biometrics"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """Lines read "Channel 4: 'name', 43665 values, ..."."""
        return probe.has_row(rf"{_CHANNEL}.*\d values")

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """The rate is stated only where a slow channel was brought up to that of the others."""
        columns, count, sfreq = [], 0, None
        for row in text.take_header():
            line = ", ".join(row.cells) if text.dialect.separator != " " else row.text
            if match := _DESCRIPTION.match(line):
                unit = re.search(r"units:\s*([^,]*?)\.?(?:,|$)", match["rest"], re.I)
                columns.append(Column(clean_text(match["name"]), unit=unit[1] if unit else ""))
                count = max(count, int(match["count"]))  # slow channels count their own values
                if rate := re.search(rf"to ({NUMBER}) samples per second", match["rest"], re.I):
                    sfreq = header_number(rate[1])
            elif re.match(r"digital", line, re.I):
                columns.append(Column(re.split("[(:]", line)[0].strip(), ch_type="stim"))
        if not columns:
            raise ReadError(f"no line before line {text.line} describes a channel.")
        for column in columns:
            column.sfreq = sfreq
        table = read_columns(text, columns, ragged=True)
        whole_length(text.path, count, table.n_rows, "number of values")
        return [build_take(text, columns, table, hints, ragged=True)]
