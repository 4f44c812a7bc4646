"""Files of named arrays, workbooks and other binary files, made from what a test gives."""

import io
import struct
import zipfile
from datetime import datetime, timedelta
from xml.sax.saxutils import escape

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from tests.neo_io.samples import EMG_MV, OTHER, SFREQ, TIMES


def saved(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def cell(*items):
    array = np.empty((1, len(items)), object)
    for i, item in enumerate(items):
        array[0, i] = item
    return array


def _for_scipy(value):
    """A list of dicts is a struct array, and any other list a cell."""
    if isinstance(value, dict):
        return {key: _for_scipy(x) for key, x in value.items()}
    if isinstance(value, list) and isinstance(value[0], dict):
        rows = [tuple(_for_scipy(x).values()) for x in value]
        return np.array(rows, [(key, object) for key in value[0]])
    return cell(*map(_for_scipy, value)) if isinstance(value, list) else value


def mat5(variables, **options):
    content = saved(lambda file: savemat(file, _for_scipy(variables), **options))
    return content if "format" in options else b"MATLAB 5.0 MAT-file".ljust(116) + content[116:]


def mat73(variables):
    def put(group, name, value):
        if isinstance(value, dict):
            item, matlab_class = group.create_group(name), "struct"
            for key, x in value.items():
                put(item, key, x)
        elif isinstance(value, list) and isinstance(value[0], dict):
            item, matlab_class = group.create_group(name), "struct"
            for key in value[0]:
                item[key] = references(group, [x[key] for x in value])
        elif isinstance(value, list):
            item, matlab_class = group.create_dataset(name, data=references(group, value)), "cell"
        else:
            is_text = isinstance(value, str) or np.asarray(value).dtype.kind == "U"
            if is_text:
                value = np.array([np.atleast_1d(value)]).T.view("<u4").astype("<u2")
            item = group.create_dataset(name, data=np.atleast_2d(value).T)
            matlab_class = "char" if is_text else "double"
        item.attrs["MATLAB_class"] = np.bytes_(matlab_class)
        return item

    def references(group, values):
        refs = group.file.require_group("#refs#")
        return np.array([[put(refs, str(len(refs)), x).ref] for x in values], h5py.ref_dtype)

    def save(buffer):
        with h5py.File(buffer, "w", userblock_size=512) as file:
            for name, value in variables.items():
                put(file, name, value)

    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + saved(save)[128:]


def hdf5(datasets, attributes=None, **options):
    def save(buffer):
        with h5py.File(buffer, "w") as file:
            for name, value in datasets.items():
                file.create_dataset(name, data=value, **options)
            for name, stated in (attributes or {}).items():
                file[name].attrs.update(stated)

    return saved(save)


def archive(members):
    def save(buffer):
        with zipfile.ZipFile(buffer, "w") as file:
            for name, content in members.items():
                file.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)

    return saved(save)


def npy(array):
    return saved(lambda file: np.save(file, array))


def npz(arrays):
    return archive({f"{name}.npy": npy(array) for name, array in arrays.items()})


def xlsx(sheets):
    """Each sheet is a list of rows, or its XML."""

    def as_xml(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{escape(value)}</t></is></c>' if value else "<c/>"
        return f"<c><v>{value}</v></c>"

    members, listed, links = {}, "", ""
    for i, (name, rows) in enumerate(sheets.items(), 1):
        if not isinstance(rows, str):
            rows = "".join(f"<row>{''.join(map(as_xml, row))}</row>" for row in rows)
        members[f"xl/worksheets/{i}.xml"] = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
        listed += f'<sheet name="{name}" sheetId="{i}" r:id="r{i}"/>'
        links += (
            f'<Relationship Id="r{i}" Type="{_RELATIONS}/worksheet" Target="worksheets/{i}.xml"/>'
        )
    listed = f"<sheets>{listed}</sheets>"
    book = f'<Relationship Id="r0" Type="{_RELATIONS}/officeDocument" Target="xl/workbook.xml"/>'
    return archive(
        {
            "_rels/.rels": f"<Relationships>{book}</Relationships>",
            "xl/workbook.xml": f'<workbook xmlns:r="{_RELATIONS}">{listed}</workbook>',
            "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
            **members,
        }
    )


_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def ods(sheets):
    def as_xml(value):
        if isinstance(value, str):
            inner = f'office:value-type="string"><text:p>{escape(value)}</text:p>' if value else ">"
        else:
            inner = f'office:value-type="float" office:value="{value}">'
        return f"<table:table-cell {inner}</table:table-cell>"

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(as_xml, row))}</table:table-row>" for row in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:spreadsheet>{tables}</office:spreadsheet>",
        }
    )


def xls(sheets):
    xlwt = pytest.importorskip("xlwt")
    book, dated = xlwt.Workbook(), xlwt.easyxf("", "yyyy-mm-dd hh:mm:ss")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                if isinstance(value, datetime):  # xlwt would drop the fraction of a second
                    sheet.write(i, j, (value - datetime(1899, 12, 30)) / timedelta(days=1), dated)
                else:
                    sheet.write(i, j, value)
    return saved(book.save)


def parquet(columns, metadata=None):
    arrow, library = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    return saved(lambda file: library.write_table(arrow.table(columns, metadata=metadata), file))


def tdms(channels, n_segments=1, **stated):
    """`channels` maps (group, name) to (values, properties)."""
    nptdms = pytest.importorskip("nptdms")

    def save(buffer):
        with nptdms.TdmsWriter(buffer) as writer:
            for i in range(n_segments):
                parts = [
                    nptdms.ChannelObject(*key, np.array_split(values, n_segments)[i], properties)
                    for key, (values, properties) in channels.items()
                ]
                writer.write_segment([nptdms.RootObject(stated), *parts])

    return saved(save)


def riff(*chunks):
    body = b"".join(n + struct.pack("<I", len(x)) + x + bytes(len(x) % 2) for n, x in chunks)
    return b"RIFF" + struct.pack("<I", len(body) + 4) + b"WAVE" + body


def wav(rows, n_channels, width, kind=1, more=()):
    row_bytes = n_channels * width
    about = struct.pack("<HHIIHH", kind, n_channels, 1000, 1000 * row_bytes, row_bytes, 8 * width)
    return riff((b"fmt ", about), (b"data", rows), *more)


def tdf(*blocks):
    """Each block is (type, format, content)."""
    header = bytes.fromhex("824b6041d31184ca6000b6ac16680c08") + struct.pack(
        "<ii40x", 1, len(blocks)
    )
    at = 64 + 288 * len(blocks)
    for kind, layout, content in blocks:
        header += struct.pack("<IIII272x", kind, layout, at, len(content))
        at += len(content)
    return header + b"".join(content for _, _, content in blocks)


def tdf_signals(tracks, *, by_frame=False, rate=1000, t_start=0.0):
    """`tracks` maps a label to its runs, which map a first sample to values."""
    n_samples = max(first + len(x) for runs in tracks.values() for first, x in runs.items())
    content = struct.pack("<iifi", len(tracks), rate, t_start, n_samples) + bytes(2 * len(tracks))
    for label, runs in tracks.items():
        content += label.encode().ljust(256, b"\0")
        if not by_frame:
            content += struct.pack("<i4x", len(runs))
            content += b"".join(struct.pack("<ii", first, len(x)) for first, x in runs.items())
            content += np.concatenate(list(runs.values())).astype("<f4").tobytes()
    if by_frame:
        content += np.column_stack([runs[0] for runs in tracks.values()]).astype("<f4").tobytes()
    return content


BOTH = np.c_[EMG_MV, OTHER]
VARIABLES = {"data": BOTH, "fs": SFREQ, "labels": ["Biceps", "Force"], "units": ["mV", "N"]}
ROWS = [["time (s)", "Biceps (mV)", "Force (N)"], *np.c_[TIMES, BOTH].tolist()]
TRACKS = {"Biceps": {0: EMG_MV / 1e3}, "Footswitch": {0: OTHER}}
WAVEFORMS = {
    ("Run", "Biceps"): (EMG_MV, {"wf_increment": 1e-3, "unit_string": "mV"}),
    ("Run", "Force"): (OTHER, {"wf_increment": 1e-3, "unit_string": "N"}),
}

# For the tests of every format. A name is the format's, and perhaps a dash and a variant.
SAMPLES = {
    "matlab": lambda: mat5({"rec": VARIABLES}),
    "matlab-7": lambda: mat5({"rec": VARIABLES}, do_compression=True),
    "matlab-4": lambda: mat5({"fs": SFREQ, "units": "mV", "Biceps": EMG_MV}, format="4"),
    "matlab-7.3": lambda: mat73({"rec": VARIABLES}),
    "hdf5": lambda: hdf5({"a/data": BOTH}, {"a/data": {k: VARIABLES[k] for k in [*VARIABLES][1:]}}),
    "numpy": lambda: npy(np.rec.fromarrays([TIMES, EMG_MV], names="time_s,Biceps_mV")),
    "numpy-npz": lambda: npz(VARIABLES),
    "workbook": lambda: xlsx({"Data": ROWS}),
    "workbook-xls": lambda: xls({"Data": ROWS}),
    "workbook-ods": lambda: ods({"Data": ROWS}),
    "parquet": lambda: parquet(dict(zip(ROWS[0], [TIMES, EMG_MV, OTHER], strict=True))),
    "tdms": lambda: tdms(WAVEFORMS, n_segments=2),
    "wav": lambda: wav(EMG_MV.astype("<f4").tobytes(), 1, 4, kind=3),
    "bts_tdf": lambda: tdf((11, 1, tdf_signals(TRACKS))),
    "bts_tdf-frames": lambda: tdf((11, 2, tdf_signals(TRACKS, by_frame=True))),
}
HINTS = {"wav": {"units": "mV", "ch_types": "emg"}}
