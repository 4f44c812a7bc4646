"""DataHominis Myosystem Br1 text: a Portuguese header that describes every input, then [Dados]."""

import re

from neo_io.contents import Take, whole_length
from neo_io.errors import ReadError
from neo_io.formats.base import Probe, TextIO, find_row
from neo_io.hints import Hints
from neo_io.text.cells import whole_line
from neo_io.text.columns import Column, read_columns
from neo_io.text.dialect import Row, to_number
from neo_io.text.preamble import settings, stated_rates
from neo_io.text.source import TextFile
from neo_io.text.takes import build_take

_USED = r"\W*canais\Wutilizados"


class MyosystemIO(TextIO):
    """Reads a text export of the Myosystem Br1."""

    format = "myosystem"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The header lists the inputs in use, as "[Canais utilizados]"."""
        return probe.has_row(_USED)

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Give each column the description and the unit of its input."""
        general, inputs = _sections(text.take_through(r"\W*\[Dados\]"))
        if (used := find_row(general, _USED)) is None:
            raise ReadError("the line '[Canais utilizados]', which lists the channels, is missing.")
        sfreq = next(iter(stated_rates(general, ".")), None)
        columns = []
        for number in re.findall(r"\d+", used.text):
            about = settings(inputs.get(int(number), []), "=")
            columns.append(
                Column(
                    about.get("descricao") or f"canal {number}",
                    unit=about.get("unidade", ""),
                    sfreq=sfreq,
                    usual_type="emg" if "tipo de eletrodo" in about else None,
                )
            )
        table = read_columns(text, columns)
        count = to_number(settings(general, "=").get("numero de amostras por canal", ""))
        whole_length(text.path, int(count or 0), table.n_rows, "number of samples")
        return [build_take(text, columns, table, hints)]


def _sections(rows: list[Row]) -> tuple[list[Row], dict[int, list[Row]]]:
    """Return the rows about the whole recording, and those about each input by its number."""
    general: list[Row] = []
    section, inputs = general, dict[int, list[Row]]()
    for row in rows:
        if title := re.fullmatch(r"\[canal\W+(\d+)\]", whole_line(row), re.I):
            section = inputs.setdefault(int(title[1]), [])
        section.append(row)
    return general, inputs
