import struct
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

from neo_io import ReadError
from tests.neo_io.samples import marks, read
from tests.neo_io.writers import saved, wav

COUNTS = np.random.default_rng(0).integers(-100, 100, (50, 3))


def values(block):
    return block.segments[0].analogsignals[0].magnitude


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "f4", "f8"])
def test_what_scipy_writes(tmp_path, dtype):
    stored = (COUNTS + 128 * (dtype == "u1")).astype(dtype)
    block, _ = read(tmp_path, saved(lambda file: wavfile.write(file, 8000, stored)))
    np.testing.assert_array_equal(values(block), COUNTS)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["rf64", "be-3ch-5S-24bit", "le-3ch-5S-24bit.", "4bytes", "wavex"])
def test_variants_read_as_in_scipy(tmp_path, kind):
    paths = list((Path(wavfile.__file__).parent / "tests" / "data").glob(f"*{kind}*wav"))
    if not paths:
        pytest.skip("this SciPy comes without such a file")
    for path in (p for p in paths if not any(x in p.name for x in ("eof", "incom", "incon"))):
        expected = wavfile.read(path)[1] / (256 if "24bit" in path.name else 1)
        found = values(read(tmp_path, path.read_bytes())[0])
        np.testing.assert_array_equal(found.reshape(expected.shape), expected)


def test_cue_points_and_events_beside_the_file(tmp_path):
    cues = (b"cue ", struct.pack("<I", 2) + struct.pack("<I16xII16xI", 1, 10, 2, 20))
    labels = (b"LIST", b"adtllabl" + struct.pack("<II", 7, 2) + b"go\0\0")
    (tmp_path / "a-events.txt").write_text("# Marker ID,\tTime (in s)\n3,\t0.0300\n")
    block, _ = read(tmp_path, wav(bytes(100), 1, 2, more=[cues, labels]), "a.wav")
    assert marks(block) == [(0.01, 0, "cue 1"), (0.02, 0, "go"), (0.03, 0, "3")]


def test_a_recording_that_was_never_closed(tmp_path):
    block, _ = read(tmp_path, wav(b"", 3, 2) + COUNTS.astype("<i2").tobytes())
    np.testing.assert_array_equal(values(block), COUNTS)


def test_compression_is_called_unsupported(tmp_path):
    with pytest.raises(ReadError, match=r"compressed WAV .* is not supported"):
        read(tmp_path, wav(bytes(100), 1, 1, kind=7))
