"""Parquet, through pyarrow."""

import csv as text_csv
import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from neo_io.errors import ReadError, listing, warn
from neo_io.formats.base import Probe, require
from neo_io.formats.containers.metadata import Fact, states
from neo_io.formats.limits import Budget
from neo_io.formats.tables.as_csv import AsCsvIO
from neo_io.hints import Hints
from neo_io.text.cells import split_unit

_CELLS_PER_BATCH = 2**19
_BYTES_PER_CELL = 8


class ParquetIO(AsCsvIO):
    """Reads a Parquet table, with the rate and the units that its metadata state."""

    format = "parquet"
    extensions = ("parquet",)

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file starts "PAR1"."""
        return probe.head.startswith(b"PAR1") and not probe.head[4:5].isalnum()

    @classmethod
    def write_csv(cls, path: Path, csv: Path, hints: Hints) -> None:
        """Write the flat columns, an index of pandas first."""
        arrow = require("pyarrow", "Parquet")
        from pyarrow import csv as arrow_csv
        from pyarrow import parquet

        with path.open("rb") as source, csv.open("w", encoding="utf-8", newline="") as file:
            table = parquet.ParquetFile(source)
            schema, about = table.schema_arrow, table.metadata
            groups = map(about.row_group, range(about.num_row_groups))
            Budget(path).charge(
                sum(
                    max(g.total_byte_size, _BYTES_PER_CELL * g.num_rows * g.num_columns)
                    for g in groups
                )
            )
            fields = _flat_fields(path, schema, arrow)
            writer = text_csv.writer(file, lineterminator="\n")
            writer.writerows(_stated(schema.metadata or {}))
            writer.writerow(_heading(field, arrow) for field in fields)
            file.flush()
            names, options = [f.name for f in fields], arrow_csv.WriteOptions(include_header=False)
            for batch in table.iter_batches(_CELLS_PER_BATCH // len(names) + 1, columns=names):
                batch.validate(full=True)
                columns = [_plain(batch.column(name), arrow) for name in names]
                arrow_csv.write_csv(arrow.table(columns, names=names), file.buffer, options)


def _flat_fields(path: Path, schema: Any, arrow: Any) -> list[Any]:
    nested = [field.name for field in schema if arrow.types.is_nested(field.type)]
    if len(nested) == len(schema):
        raise ReadError("columns of lists or structs are not supported. Save a column per channel.")
    if nested:
        warn(path, f"columns of lists or structs were left out: {listing(nested)}.")
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    return sorted((f for f in schema if f.name not in nested), key=lambda f: f.name not in index)


def _stated(metadata: dict[bytes, bytes]) -> list[list[str]]:
    """Return the lines that state rate and unit, from the table's metadata or pandas' attrs."""
    found = {k.decode(errors="replace"): v.decode(errors="replace") for k, v in metadata.items()}
    with suppress(KeyError, TypeError, ValueError):
        found |= json.loads(found["PANDAS_ATTRS"])
    lines = []
    for key, value in found.items():
        if states(key, Fact.RATE) and isinstance(value, str | int | float):
            kilo = " kHz" if key.lower().endswith("khz") else ""
            lines.append([f"Sampling rate: {value}{kilo}"])
        elif states(key, Fact.UNITS) and isinstance(value, str):
            lines.append([f"Unit: {value}"])
    return lines


def _heading(field: Any, arrow: Any) -> str:
    if arrow.types.is_duration(field.type):
        return "time (s)"
    name = "" if field.name.startswith("__index_level") else field.name
    stated = field.metadata or {}
    unit = (stated.get(b"unit") or stated.get(b"units") or b"").decode(errors="replace")
    return f"{name} ({unit})" if unit and not split_unit(name)[1] else name


def _plain(column: Any, arrow: Any) -> Any:
    """Return a column as it should be written: numbers in full, and NaN for a missing one."""
    kinds = arrow.types
    if kinds.is_duration(column.type):
        seconds = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[column.type.unit]
        column = arrow.array(column.cast("int64").to_numpy(zero_copy_only=False) / seconds)
    if kinds.is_timestamp(column.type) and column.type.tz:
        return column.cast(arrow.timestamp(column.type.unit))  # in UTC
    is_number = kinds.is_floating(column.type) or kinds.is_boolean(column.type)
    if is_number or (kinds.is_integer(column.type) and column.null_count):
        return column.cast("float64", safe=False).fill_null(math.nan)
    return column
