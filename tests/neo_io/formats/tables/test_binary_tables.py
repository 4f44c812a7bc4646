"""Workbooks and Parquet read as the CSV of the same table does."""

import csv
from datetime import datetime, timedelta

import numpy as np
import pytest
import quantities as pq

from neo_io import ReadError
from tests.neo_io.samples import EMG_MV, OTHER, TEXT, TIMES, channels, emg, emg_mv, marks, read
from tests.neo_io.writers import ROWS, archive, ods, parquet, xls, xlsx


def as_cell(text):
    try:
        return float(text)
    except ValueError:
        return text


@pytest.mark.parametrize("name", TEXT)
def test_a_sheet_reads_as_the_text_that_it_was_made_from(tmp_path, name):
    text = TEXT[name]
    separator = max("\t;,", key=text.splitlines()[-1].count)
    rows = csv.reader(text.splitlines(), delimiter=separator)
    expected, _ = read(tmp_path, text)
    block, _ = read(tmp_path, xlsx({"a": [list(map(as_cell, row)) for row in rows]}))
    assert list(channels(block)) == list(channels(expected))
    np.testing.assert_array_equal(emg_mv(block), emg_mv(expected))
    assert emg(block).sampling_rate == emg(expected).sampling_rate


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_the_choice_of_a_sheet(tmp_path, write):
    notes = {"Notes": [["Age", 31], ["Mass", 70.5]], "Empty": []}
    np.testing.assert_array_equal(emg_mv(read(tmp_path, write({**notes, "A": ROWS}))[0]), EMG_MV)
    content = write({**notes, "Rest": ROWS[:31], "Lift": ROWS})
    with pytest.raises(
        ReadError, match=r"any of 'Rest' \(31 x 3\), 'Lift' \(61 x 3\)\..*variable="
    ):
        read(tmp_path, content)
    assert len(emg(read(tmp_path, content, variable="Rest")[0])) == 30
    with pytest.raises(ReadError, match=r"names no sheet.*'Notes'"):
        read(tmp_path, content, variable="Walk")


def test_dates_that_start_at_midnight(tmp_path):
    start = datetime(2024, 3, 14)
    rows = [[start + timedelta(milliseconds=10 * i), x] for i, x in enumerate(EMG_MV)]
    block, _ = read(tmp_path, xls({"a": [["Time", "TA (mV)"], *rows]}))
    assert (block.rec_datetime, emg(block).sampling_rate) == (start, 100 * pq.Hz)


def test_a_bad_cell_is_found_by_its_row(tmp_path):
    rows = [[""], ["Subject 1"], *ROWS[:41], [0.04, "1.5 mV", 0], *ROWS[42:]]
    with pytest.raises(ReadError, match=r"^a\.xlsx: line 44, column 2"):
        read(tmp_path, xlsx({"a": rows}), "a.xlsx")


def test_a_table_that_landed_in_one_column(tmp_path):
    content = xlsx({"a": [[line] for line in TEXT["table"].splitlines()]})
    np.testing.assert_allclose(emg_mv(read(tmp_path, content)[0]), EMG_MV)


def test_workbook_limits(tmp_path, capfd):
    with pytest.raises(ReadError, match="limit of 200 times"):
        read(tmp_path, xlsx({"a": "<row><c><v>0</v></c></row>" * 2 * 10**6}))
    corners = '<row><c><v>1</v></c></row><row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    with pytest.raises(ReadError, match="stray cell"):
        read(tmp_path, xlsx({"a": corners}))
    assert capfd.readouterr() == ("", "")


def test_other_documents_are_not_called_damaged(tmp_path):
    with pytest.raises(ReadError, match="not a recording in a known format"):
        read(tmp_path, archive({"[Content_Types].xml": "", "word/document.xml": ""}), "a.docx")


def test_parquet_with_dates_events_and_missing_values(tmp_path):
    stamps = np.datetime64("2024-03-14T09:30:00", "ns") + np.arange(60) * np.timedelta64(1, "ms")
    values = [None if i == 5 else x for i, x in enumerate(EMG_MV)]
    notes = ["go" if i == 20 else None for i in range(60)]
    block, _ = read(tmp_path, parquet({"time": stamps, "TA (mV)": values, "event": notes}))
    np.testing.assert_array_equal(emg_mv(block), np.array(values, float))
    assert (block.rec_datetime, marks(block)) == (datetime(2024, 3, 14, 9, 30), [(0.02, 0, "go")])


def test_parquet_rate_from_metadata_or_index(tmp_path):
    columns = {"TA": EMG_MV.astype("f4"), "SOL": OTHER}
    elapsed = (TIMES * 1e9).round().astype("m8[ns]")
    for content in (
        parquet(columns, {"sfreq": "1000", "units": "mV"}),
        parquet(columns, {"PANDAS_ATTRS": '{"fs": 1000, "unit": "mV"}'}),
        parquet(columns | {"t": elapsed}, {"unit": "mV", "pandas": '{"index_columns": ["t"]}'}),
    ):
        block, warned = read(tmp_path, content)
        assert (list(channels(block)), warned) == (["TA", "SOL"], "")
        assert emg(block).sampling_rate == 1000 * pq.Hz
        np.testing.assert_allclose(emg_mv(block), columns["TA"], rtol=1e-11)
