"""C3D files with only the parameters that some writers give."""

import struct

import numpy as np
import pytest

from neo_io import ReadError
from tests.neo_io.samples import EMG_MV, channels, marks, read

COUNTS = np.rint(EMG_MV * 1000).astype(int)


def c3d(stored=COUNTS, frame_rate=100, **analog):
    """Write one analog channel in 16 bits, no points, and an event in the header."""
    header = bytearray(512)
    struct.pack_into("<BB5HfHHf", header, 0, 2, 0x50, 0, 10, 1, 6, 0, 1, 3, 10, frame_rate)
    struct.pack_into("<HH2xf", header, 298, 12345, 1, 0.5)
    header[396:400] = b"RHS "

    def entry(name, group, body):
        return struct.pack("<bb", len(name), group) + name + struct.pack("<h", len(body) + 2) + body

    parameters = b"\1\x50\1\x54" + (entry(b"ANALOG", -1, b"\0") if analog else b"")
    for name, value in analog.items():
        if isinstance(value, bytes):
            body = struct.pack("<bBB", -1, 1, len(value)) + value
        else:
            body = struct.pack(
                *(("<bBf", 4) if isinstance(value, float) else ("<bBh", 2)), 0, value
            )
        parameters += entry(name.encode(), 1, body + b"\0")
    return bytes(header) + parameters.ljust(512, b"\0") + stored.astype("<u2").tobytes()


@pytest.mark.parametrize(
    ("content", "gain"),
    [
        (c3d(), 1),
        (c3d(USED=1, SCALE=0.5, GEN_SCALE=4.0, OFFSET=0, RATE=1000.0), 2),
        (c3d(SCALE=0.5, RATE=0.0), 0.5),
        (c3d(COUNTS + 2048, OFFSET=2048), 1),
        (c3d(COUNTS + 32768, OFFSET=-32768), 1),
        (c3d(COUNTS + 32767, OFFSET=32767, FORMAT=b"UNSIGNED"), 1),
    ],
    ids=["no groups", "scalars", "no count or rate", "12 bits", "16 bits", "said unsigned"],
)
def test_one_channel(tmp_path, content, gain):
    block, _ = read(tmp_path, content)
    [signal] = channels(block).values()
    np.testing.assert_array_equal(signal.magnitude.ravel(), gain * COUNTS)
    assert (float(signal.sampling_rate), marks(block)) == (1000, [(0.5, 0, "RHS")])


def test_rates_need_only_agree_roughly(tmp_path):
    block, _ = read(tmp_path, c3d(frame_rate=59.94, RATE=599.401, LABELS=b"Soleus", UNITS=b"uV"))
    assert float(channels(block)["Soleus"].sampling_rate) == pytest.approx(599.401)
    with pytest.raises(ReadError, match="ANALOG:RATE is 2000 Hz, but the header gives 1000 Hz"):
        read(tmp_path, c3d(RATE=2000.0))
