"""Excel and OpenDocument workbooks, through python-calamine."""

import zipfile
from pathlib import Path

from neo_io.errors import ReadError
from neo_io.formats.base import Probe
from neo_io.formats.binary import ZIP_MAGIC, first_zip_member
from neo_io.formats.containers.tree import ask_which, listed
from neo_io.formats.isolation import run_apart
from neo_io.formats.limits import Budget
from neo_io.formats.tables.as_csv import AsCsvIO
from neo_io.hints import Hints

_OLE_MAGIC = b"\xd0\xcf\x11\xe0"
_ODS_TYPE = b"application/vnd.oasis.opendocument.spreadsheet"
_EXPORTER = Path(__file__).with_name("export_sheets.py")
_FEWEST_ROWS = 16
_MUCH_SHORTER = 100


class WorkbookIO(AsCsvIO):
    """Reads the sheet of a workbook that holds samples, or the one that `variable` names."""

    format = "workbook"
    extensions = ("xlsx", "xlsm", "xlsb", "xls", "ods")
    has_variables = True

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file is a ZIP archive with a workbook's parts, or Office's older container."""
        if probe.head.startswith(_OLE_MAGIC):
            return True
        if not probe.head.startswith(ZIP_MAGIC):
            return False
        try:
            with zipfile.ZipFile(probe.path) as archive:
                names = set(archive.namelist())
                if "mimetype" in names:
                    with archive.open("mimetype") as file:
                        return file.read(len(_ODS_TYPE)) == _ODS_TYPE
                return not names.isdisjoint(("xl/workbook.xml", "xl/workbook.bin"))
        except zipfile.BadZipFile:  # cut off, so only its start can tell
            first = first_zip_member(probe.head)
            return first.startswith(
                (b"xl/", b"[Content_Types]", b"_rels", b"docProps", b"mimetype")
            )

    @classmethod
    def write_csv(cls, path: Path, csv: Path, hints: Hints) -> None:
        """Export the sheets, and keep the right one."""
        sheets = _export(path, csv.parent, hints.variable)
        described = {i: f"{s['name']!r} ({s['rows']} x {s['columns']})" for i, s in sheets.items()}
        if hints.variable is None:
            longest = max((sheet["numeric_rows"] for sheet in sheets.values()), default=0)
            fewest = max(min(_FEWEST_ROWS, longest), longest / _MUCH_SHORTER, 1)
            chosen = [i for i, sheet in sheets.items() if sheet["numeric_rows"] >= fewest]
            problem = "no sheet holds rows of numbers"
        else:
            chosen = [i for i in sheets if (csv.parent / f"{i}.sheet").exists()]
            problem = f"variable={hints.variable!r} names no sheet"
        if len(chosen) > 1:
            raise ask_which([described[i] for i in chosen])
        if not chosen:
            raise ReadError(
                f"{problem}. The workbook has {listed([*described.values()]) or 'none'}."
            )
        (csv.parent / f"{chosen[0]}.sheet").rename(csv)


def _export(path: Path, folder: Path, wanted: str | None) -> dict[int, dict]:
    """Save sheets into `folder`, and return the name and the shape of each."""
    budget = Budget(path)
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            budget.charge(sum(member.file_size for member in archive.infolist()))
    n_bytes = max(budget.used, path.stat().st_size)
    # A stored cell takes 6 bytes or more, and microseconds; the limits leave wide room above that.
    job = {"path": path, "folder": folder, "wanted": wanted, "most_cells": 10**6 + n_bytes}
    answer = run_apart(_EXPORTER, job, cpu_s=5 + 5e-6 * n_bytes, memory=2**29 + 32 * n_bytes)
    if answer and "sheets" in answer:
        return dict(enumerate(answer["sheets"]))
    kind, error = (answer["error"], answer["reason"]) if answer else ("MemoryError", "")
    if kind in ("ImportError", "ModuleNotFoundError"):
        raise ImportError("Reading workbooks needs: python -m pip install python-calamine")
    if kind == "PasswordError":
        raise ReadError("the workbook has a password, which is not supported. Save it without.")
    if kind == "MemoryError" or error.startswith("Cell limit"):
        raise ReadError(
            "a sheet claims far more cells than the workbook holds. Delete any stray cell far "
            "from the table, or save the sheet as CSV."
        )
    with path.open("rb") as file:
        if file.read(len(_OLE_MAGIC)) == _OLE_MAGIC:  # also the container of .doc and .ppt
            raise ReadError(
                f"this Office file is not a workbook that can be read ({error}). Save the sheet "
                "as .xlsx or CSV."
            )
    raise ReadError(f"the workbook is cut off or damaged ({error}). Copy or save it again.")
