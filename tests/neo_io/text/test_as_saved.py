"""Text files as people save them give the result of the clean file."""

import csv
import io
import re

import numpy as np
import pytest

from neo_io import ReadError
from neo_io.encoding import decoding
from tests.neo_io.samples import EMG_MV, TEXT, channels, emg, emg_mv, marks, read, rows, types

HEADER = "time (s),EMG (mV)\n"
NAMES = {
    "cp1252": ["Débit", "Rückenstrecker", "Respiração", "Læg", "Côté", "Bíceps µV", "m/s²"],
    "cp1250": ["Mięsień dwugłowy", "Lýtkový sval, předloktí", "Mišić"],
    "cp1251": ["Бицепс", "икроножная", "ЭМГ", "Канал 1"],
    "cp1253": ["Δικέφαλος"],
    "cp1254": ["Göğüs"],
    "gbk": ["胸大肌", "咬肌", "通道1", "患者姓名", "EMG μV"],
    "cp932": ["前脛骨筋 左", "チャンネル1", "被験者"],
    "cp949": ["상완이두근", "척추기립근"],
    "cp950": ["脛骨前肌", "受測者"],
}


def resave(text, separator=None, decimal=".", quoting=csv.QUOTE_MINIMAL):
    """Save as a spreadsheet does: rows padded to one width."""
    old = "\t" if "\t" in text else ","
    table = list(csv.reader(io.StringIO(text), delimiter=old, skipinitialspace=True))
    width, out = max(map(len, table)), io.StringIO()
    writer = csv.writer(out, delimiter=separator or old, quoting=quoting)
    for row in table:
        cells = [c.replace(".", decimal) if re.fullmatch(r"[-\d.]+", c) else c for c in row]
        writer.writerow(cells + [""] * (width - len(row)))
    return out.getvalue()


def with_blank_rows(text):
    lines = text.splitlines(keepends=True)
    separators = "\t\t\n" if "\t" in text else ",,\n"
    return "".join([*lines[:20], "\n", *lines[20:30], separators, *lines[30:], separators, " \n"])


FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without bom": lambda text: text.encode("utf-16-le"),
    "cp1252": lambda text: text.encode("cp1252"),
    "cp932": lambda text: text.replace("µ", "μ").encode("cp932"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": lambda text: text.rstrip("\n"),
    "no last separator either": lambda text: text.rstrip(),
    "title": lambda text: "Session 3 of the study\n\n" + text,
    "blank rows": with_blank_rows,
    "trailing separators": lambda text: text.replace("\n", "\t\n" if "\t" in text else ",\n"),
    "excel": resave,
    "quoted": lambda text: resave(text, quoting=csv.QUOTE_ALL),
    "decimal commas": lambda text: resave(text, ";", ","),
    "capitals": lambda text: text if "{" in text else text.upper(),
}


@pytest.mark.parametrize("name", TEXT)
def test_same_result(tmp_path, name):
    def summary(block):
        return block.annotations["format"], list(types(block).values()), emg(block).sampling_rate

    clean, _ = read(tmp_path, TEXT[name])
    for form, save in FORMS.items():
        block, _ = read(tmp_path, save(TEXT[name]), f"{form}.csv")
        assert summary(block) == summary(clean), form
        np.testing.assert_array_equal(emg_mv(block), emg_mv(clean), form)


def test_code_pages(tmp_path):
    table = "time (s),{} (mV)\n" + rows("{t:.3f},{mv}")
    for code_page, names in NAMES.items():
        for name in names:
            assert decoding.decode_field(name.encode(code_page)) == name
        name = names[0]
        block, warned = read(tmp_path, table.format(name).encode(code_page))
        assert list(channels(block)) == [name]
        assert code_page in warned
    russian = table.format("Бицепс").encode("cp1251")
    assert "encoding=" in read(tmp_path, russian)[1]
    assert list(channels(read(tmp_path, russian, encoding="cp1251")[0])) == ["Бицепс"]
    with pytest.raises(ReadError, match="not in encoding='utf-8'"):
        read(tmp_path, russian, encoding="utf-8")


def test_repeated_and_reserved_names(tmp_path):
    block, _ = read(tmp_path, "t (s),A (V),A (V),A-1 (V),ecg (V)\n" + rows("{t},1,2,3,4"))
    assert {name: float(s[0, 0]) for name, s in channels(block).items()} == {
        "A-2": 1, "A-3": 2, "A-1": 3, "ecg-1": 4,
    }  # fmt: skip


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("0.010,abc", r"line 12, column 2 \('EMG'\): 'abc' is not a plain number"),
        ("0.010,1\x002", "line 12, column 2"),
        ('0.010,"1,234"', "line 12, column 2"),
        ('0.010,"12,34.5"', "line 12, column 2"),
        ("Mean,1.5", "line 12, column 1"),
        ("0.010,1,5", "line 12 has 3 cells.*decimal marks"),
        ("0.010", "line 12 has only 1 of the 2 cells"),
        ("0.002,1.5", "line 12, column 'time': time runs backwards"),
    ],
)
def test_errors_name_the_line(tmp_path, line, message):
    lines = rows("{t:.3f},{mv}").splitlines()
    lines[10] = line
    with pytest.raises(ReadError, match=f"recording.dat: {message}"):
        read(tmp_path, HEADER + "\n".join(lines) + "\n")


def test_decimal_commas_in_one_column_are_not_two_channels(tmp_path):
    block, _ = read(tmp_path, "EMG (mV)\n" + rows("{mv:.4f}").replace(".", ","), sfreq=1000)
    np.testing.assert_array_equal(emg_mv(block), EMG_MV)
    with pytest.raises(ReadError, match="decimal marks"):  # these could be two whole numbers
        read(tmp_path, "EMG (mV)\n1,5\n2,25\n3,5\n", sfreq=1000)
    assert len(channels(read(tmp_path, "A,B\n1,05\n2,07\n", sfreq=1000)[0])) == 2


@pytest.mark.parametrize("name", TEXT)
def test_block_boundaries_change_nothing(tmp_path, monkeypatch, name):
    whole, _ = read(tmp_path, TEXT[name])
    monkeypatch.setattr(decoding, "_HEAD_BYTES", 700)
    monkeypatch.setattr(decoding, "_BLOCK_BYTES", (200, 200))
    for content in (TEXT[name], TEXT[name].encode("utf-16")):
        np.testing.assert_array_equal(emg_mv(read(tmp_path, content)[0]), emg_mv(whole))


def test_time_columns_that_part_late(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "_HEAD_BYTES", 300)
    monkeypatch.setattr(decoding, "_BLOCK_BYTES", (200, 200))
    table = "".join(f"{i / 1000},1,{(i + 5 * (i >= 50)) / 1000},2\n" for i in range(60))
    block, _ = read(tmp_path, "X[s],EMG 1,X[s],EMG 2\n" + table)
    assert [len(signal) for signal in channels(block).values()] == [60, 65]
    assert marks(block) == [(0.05, 0.005, "BAD_ACQ_SKIP")]


def test_what_shows_only_deep_in_a_long_file(tmp_path):
    lines = [f"{i / 1000:.3f},{EMG_MV[i % 60]},\n" for i in range(70_000)]
    lines[60_000] = "60.000,,début\n"
    header = "time (s),EMG (mV),Stimulus\n"
    block, _ = read(tmp_path, (header + "".join(lines)).encode("cp1252"))
    assert marks(block) == [(60, 0, "début")]
    assert np.flatnonzero(np.isnan(emg_mv(block))).tolist() == [60_000]
    lines[65_000] = "65.000,x,\n"
    with pytest.raises(ReadError, match="line 65002, column 2"):
        read(tmp_path, header + "".join(lines))
