"""MATLAB's containers: limits, damage, and what they may hold besides arrays."""

import struct
import zlib
from pathlib import Path

import h5py
import neo
import numpy as np
import pytest
import quantities as pq
import scipy.io.matlab

import neo_io
from neo_io import ReadError
from neo_io.formats.matlab import version5
from tests.neo_io.samples import EMG_MV, channels, emg_mv, read
from tests.neo_io.writers import mat5, mat73

FROM_MATLAB = Path(scipy.io.matlab.__file__).parent / "tests" / "data"


def test_what_matlab_wrote_passes_the_check():
    """SciPy ships files of every class, from versions 4 to 7.4 and in both byte orders."""
    paths = [p for p in FROM_MATLAB.glob("test*.mat") if "hdf5" not in p.name]
    if not paths:
        pytest.skip("this SciPy comes without its test data")
    assert all(version5.read_tree(path) for path in paths)


def test_a_struct_nested_a_thousand_deep(tmp_path):
    def element(kind, body):
        return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8)

    nested = element(14, b"")
    for _ in range(1000):
        about = element(6, struct.pack("<II", 2, 0)) + element(5, struct.pack("<ii", 1, 1))
        fields = element(5, struct.pack("<i", 8)) + element(1, b"a".ljust(8, b"\0"))
        nested = element(14, about + element(1, b"s") + fields + nested)
    with pytest.raises(ReadError, match="limit of 32 levels"):
        read(tmp_path, mat5({}) + nested)


def test_a_file_that_unpacks_to_a_thousand_times_its_size(tmp_path):
    with pytest.raises(ReadError, match="limit of 200 times"):
        read(tmp_path, mat5({"emg": np.zeros(5 * 10**6)}, do_compression=True))


def test_a_type_code_that_would_crash_scipy(tmp_path):
    content = mat5({"emg": EMG_MV})
    doubles = struct.pack("<II", 9, 8 * len(EMG_MV))
    with pytest.raises(ReadError, match="type code 9999"):
        read(tmp_path, content.replace(doubles, struct.pack("<I", 9999) + doubles[4:]))


def test_a_sound_file_without_samples_is_not_called_damaged(tmp_path, capfd):
    with pytest.raises(ReadError, match=r"no array of samples was found: it holds 'age' \(1 x 1\)"):
        read(tmp_path, mat5({"age": 31}), "a.mat")
    assert capfd.readouterr() == ("", "")


def test_neos_layout_is_read_by_neo_also_when_compressed(tmp_path):
    block = neo.Block()
    block.segments.append(segment := neo.Segment())
    segment.analogsignals.append(neo.AnalogSignal(EMG_MV, "mV", sampling_rate=1000 * pq.Hz))
    neo.io.NeoMatlabIO(path := str(tmp_path / "a.mat")).write_block(block)
    content = Path(path).read_bytes()
    packed = zlib.compress(content[128:])
    found, _ = read(tmp_path, content[:128] + struct.pack("<II", 15, len(packed)) + packed, "b.mat")
    np.testing.assert_array_equal(emg_mv(found), EMG_MV)


def test_complex_values_are_not_cut_to_their_real_part(tmp_path):
    block, warned = read(tmp_path, mat5({"TA": EMG_MV, "fft": 1j * EMG_MV, "fs": 1000}))
    assert (list(channels(block)), "'fft' is complex" in warned) == (["TA"], True)


def test_a_table_object_is_named_with_the_way_out(tmp_path):
    (path := tmp_path / "a.mat").write_bytes(mat73({"T": np.arange(6)}))
    with h5py.File(path, "r+") as file:
        file["T"].attrs.update(MATLAB_class=np.bytes_("table"), MATLAB_object_decode=3)
    with pytest.raises(ReadError, match=r"'T' is a MATLAB table.*not supported.*table2struct"):
        neo_io.read_block(path)
