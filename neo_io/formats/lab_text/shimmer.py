"""Shimmer CSV, from Consensys or ShimmerCapture: a row of names and a row of units."""

from neo_io.contents import Take
from neo_io.formats.base import Probe, TextIO
from neo_io.hints import Hints
from neo_io.text.columns import Role
from neo_io.text.layout import PEEK_ROWS, find_layout
from neo_io.text.source import TextFile
from neo_io.text.takes import read_layout


class ShimmerIO(TextIO):
    """Reads a Shimmer CSV export."""

    format = "shimmer"

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """Names end in _CAL or _UNCAL; older exports have a row of CAL and RAW instead."""
        return probe.has_row(r"(?=.*timestamp).*_(un)?cal(\||$)|((un)?cal\||raw\|)+(cal|raw)$")

    @classmethod
    def parse_text(cls, text: TextFile, hints: Hints) -> list[Take]:
        """Read the table on one clock, however many time stamps it has."""
        layout = find_layout(text.peek(PEEK_ROWS))
        clocks = [column for column in layout.columns if column.role is Role.TIME]
        for column in clocks[1:]:
            column.role = Role.SKIP
        return [read_layout(text, layout, hints)]
