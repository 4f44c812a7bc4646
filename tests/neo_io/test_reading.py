"""What holds for every format."""

import json
import pickle
import tracemalloc
from functools import cache

import neo
import numpy as np
import pytest
import quantities as pq
from hypothesis import HealthCheck, given, reject, settings
from hypothesis import strategies as st
from neo.io.proxyobjects import AnalogSignalProxy

import neo_io
from neo_io import ReadError
from tests.neo_io import samples
from tests.neo_io.samples import EMG_MV, TEXT, emg, emg_mv, read, types
from tests.neo_io.writers import HINTS, SAMPLES

BINARY = samples.BINARY | SAMPLES
ALL = [*TEXT, *BINARY]
COUNT_MV = 2e-4  # half the coarsest step among the formats that store counts
seeded = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


@cache
def content_of(name):
    return TEXT[name].encode() if name in TEXT else BINARY[name]()


@pytest.mark.parametrize("name", ALL)
def test_recognised_by_content_and_read(tmp_path, name):
    block, _ = read(tmp_path, content_of(name), "misnamed.smr", **HINTS.get(name, {}))
    format_name = {"bdf": "edf", "otb4": "otb"}.get(name, name.partition("-")[0])
    assert block.annotations["format"] == format_name
    assert block.file_origin == str(tmp_path / "misnamed.smr")
    np.testing.assert_allclose(emg_mv(block), EMG_MV, atol=COUNT_MV)
    assert emg(block).sampling_rate == 1000 * pq.Hz
    assert list(types(block).values()).count("eeg" if name == "openbci" else "emg") == 1


@pytest.mark.parametrize("name", [*BINARY, "table"])
def test_lazy_slices_equal_the_whole(tmp_path, name):
    whole, _ = read(tmp_path, content_of(name))
    lazy, _ = read(tmp_path, content_of(name), lazy=True)
    proxy, signal = (block.segments[0].analogsignals[0] for block in (lazy, whole))
    assert isinstance(proxy, AnalogSignalProxy)
    part = proxy.load(time_slice=(0.017 * pq.s, 53 * pq.ms))
    np.testing.assert_array_equal(part.magnitude, signal.magnitude[17:53])
    assert (part.units, float(part.t_start)) == (signal.units, pytest.approx(0.017))
    with pytest.raises(ValueError, match="outside"):
        proxy.load(time_slice=(0, 1))


@pytest.mark.parametrize("name", ALL)
@settings(seeded, max_examples=12)
@given(share=st.floats(0, 1))
def test_a_cut_file_gives_its_whole_samples_or_our_error(tmp_path, name, share):
    content = content_of(name)
    try:
        cut = content[: round(share * len(content))]
        block, _ = read(tmp_path, cut, "cut.csv", **HINTS.get(name, {}))
    except ReadError as error:
        problem = str(error)
    else:
        values, problem = emg_mv(block), "cut.csv: "
        # Before a few rows have shown their form, a shortened last number cannot be told.
        sure = len(values) if len(values) > 4 else len(values) - 1
        np.testing.assert_allclose(values[:sure], EMG_MV[:sure], atol=COUNT_MV)
    assert problem.startswith("cut.csv: ")


@pytest.mark.parametrize("name", ALL)
@settings(seeded, max_examples=12)
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.binary(min_size=1, max_size=4)), min_size=1))
def test_a_corrupted_file_gives_a_block_or_our_error(tmp_path, capfd, name, edits):
    content = bytearray(content_of(name))
    for share, junk in edits[:3]:
        at = int(share**3 * (len(content) - 1))  # mostly in the header
        content[at : at + len(junk)] = junk
    try:
        outcome = read(tmp_path, bytes(content), "bad.csv")[0].file_origin
    except ReadError as error:
        outcome = str(error)
    except ImportError:  # the junk is the magic of a format whose extra is not installed
        reject()
    assert "bad.csv" in outcome
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["poly5", "delsys_hpf", "edf", "table", "vicon", "labchart"])
def test_a_file_cut_in_mid_recording_warns(tmp_path, name):
    block, warned = read(tmp_path, content_of(name)[: -207 if name == "poly5" else -3])
    assert "cut off" in warned
    assert 0 < len(emg_mv(block)) < len(EMG_MV)


@pytest.mark.parametrize(
    "content",
    [
        samples.poly5(claimed=2**31 - 1),
        samples.edf()[:236] + b"99999999" + samples.edf()[244:],
        samples.edf()[:252] + b"9999" + samples.edf()[256:],
        samples.hpf()[:8] + (2**40).to_bytes(8, "little") + samples.hpf()[16:],
        TEXT["noraxon"].replace('"60"', '"9000000000"'),
    ],
    ids=["poly5", "edf records", "edf signals", "hpf", "noraxon"],
)
def test_a_header_that_claims_too_much_is_refused_without_allocating(tmp_path, content):
    read(tmp_path, TEXT["table"])  # imports are not to be counted
    tracemalloc.start()
    with pytest.raises(ReadError, match=r"claims|should take"):
        read(tmp_path, content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"", "is empty"),
        ("a.csv", b" \n\n", "is empty"),
        ("a.txt", b"Dear all,\nthe recording is attached.\n", "no table of plain numbers"),
        ("a.csv", b"PK\x03\x04" + bytes(100), "a ZIP archive"),
        ("a.xyz", bytes(range(256)), "not a recording in a known format"),
        ("a.pkl", pickle.dumps(neo.Block()), "not a recording in a known format"),
        ("a.raw", bytes(range(256)), "not a recording in a known format.*MNE and Neo"),
        ("a.dat", bytes(range(256)), "not a recording in a known format"),
        ("a.mat", bytes(range(256)), "not a recording in a known format"),
    ],
)
def test_foreign_files(tmp_path, caplog, name, content, message):
    with pytest.raises(ReadError, match=f"{name}: .*{message}") as caught:
        read(tmp_path, content, name)
    assert "damaged" not in str(caught.value)
    assert not caplog.records


def test_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="nothing"):
        neo_io.read_block(tmp_path / "nothing.csv")


def test_hints(tmp_path):
    content = "A,B,ACC X\n" + samples.rows("{mv},{x},{x}")
    with pytest.raises(ReadError, match="sfreq="):
        read(tmp_path, content)
    assert "no known unit is stated for 'A', 'B'," in read(tmp_path, content, sfreq=500)[1]
    block, warned = read(tmp_path, content, sfreq=500, units="mV", ch_types="emg")
    assert (types(block), warned) == ({"A": "emg", "B": "emg", "ACC X": "misc"}, "")
    assert samples.channels(block)["ACC X"].units == pq.dimensionless
    block, _ = read(tmp_path, content, sfreq=500, units={"B": "N"}, ch_types={"A": "ecg"})
    assert (types(block)["A"], samples.channels(block)["B"].units) == ("ecg", pq.N)
    block, warned = read(tmp_path, TEXT["table"], sfreq=500)
    assert emg(block).sampling_rate == 1000 * pq.Hz
    assert "sfreq=500 was not used" in warned
    assert "variable='emg' was not used" in read(tmp_path, TEXT["table"], variable="emg")[1]


@pytest.mark.parametrize(
    ("hints", "message"),
    [
        ({"sfreq": 0}, "positive"),
        ({"units": "furlong"}, "'furlong'"),
        ({"ch_types": "muscle"}, "emg"),
        ({"ch_types": {"Triceps": "emg"}}, "'Triceps', but the channels are 'Biceps'"),
        ({"encoding": "klingon"}, "cp1252"),
        ({"variable": 2}, "must be a name"),
        ({"format": "csv2"}, "noraxon"),
        ({"format": "poly5"}, "recording.dat: "),
    ],
)
def test_bad_hints(tmp_path, hints, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, TEXT["table"], **hints)


@pytest.mark.filterwarnings("ignore::neo_io.ReadWarning")
@pytest.mark.parametrize(
    ("name", "extension"),
    [*((name, "csv") for name in TEXT), ("poly5", "Poly5"), ("delsys_hpf", "hpf"), ("otb", "otb+")],
)
def test_neo_finds_our_classes(tmp_path, name, extension):
    (path := tmp_path / f"a.{extension}").write_bytes(content_of(name))
    io = neo.get_io(path)
    assert io.format == name
    np.testing.assert_allclose(emg_mv(io.read()[0]), EMG_MV, atol=COUNT_MV)


def test_neo_reads_other_files_as_before(tmp_path):
    (path := tmp_path / "a.csv").write_text("1\t2\n3\t4\n")
    assert type(neo.get_io(path)) is neo.io.AsciiSignalIO
    assert neo.io.io_by_extension["edf"] == [neo.io.EDFIO]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("folder", ["axon", "biopac_acq", "c3d", "spike2", "xdf"])
def test_real_files_load_in_slices(shared, folder):
    pytest.importorskip({"biopac_acq": "bioread", "xdf": "pyxdf"}.get(folder, "neo"))
    expected = json.loads((shared / "formats" / "expected.json").read_text("utf-8"))
    for name in (name for name in expected if name.startswith(folder)):
        block = neo_io.read_block(shared / "formats" / name, lazy=True)
        proxy = block.segments[-1].analogsignals[0]
        whole, half = proxy.load(), proxy.shape[0] // 2
        part = proxy.load(time_slice=(proxy.t_start + half * proxy.sampling_period, None))
        np.testing.assert_array_equal(part.magnitude, whole.magnitude[half:])
