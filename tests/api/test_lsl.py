import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mne_biosep import Stream

JOB = "apply_dynamic_ecg_filter"
INFO = {"sfreq": 1000.0}


@pytest.mark.parametrize("lost", [0, 100, 3000])
def test_every_sample_keeps_its_timestamp(trunk, lost):
    kept = np.r_[:5000, 5000 + lost : 12_000]
    data, timestamps = trunk.get_data()[:, kept].T.astype(np.float32), 70 + kept / 1000
    stream = Stream(JOB, 1000.0, 3, picks=[2])
    callback, chunks = stream.lsl_callback(), np.array_split(np.arange(kept.size), 77)
    results = [callback(data[chunk], timestamps[chunk], INFO) for chunk in chunks]
    assert [len(part) for part, _ in results] == [len(chunk) for chunk in chunks]
    out, times = (np.concatenate(parts) for parts in zip(*results, strict=True))
    delay = stream.delay_samples
    assert out.dtype == np.float32
    assert np.isfinite(out).all()
    assert (np.diff(times) > 0).all()
    assert np.array_equal(times[delay:], timestamps[:-delay])
    assert np.array_equal(out[delay:, :2], data[:-delay, :2])
    assert 0 < (out[delay:, 2] - data[:-delay, 2]).std() < 0.5 * data[:, 2].std()


def test_integer_streams_and_other_rates_are_refused():
    callback = Stream(JOB, 1000.0, 1).lsl_callback()
    with pytest.raises(TypeError, match="int16"):
        callback(np.zeros((5, 1), np.int16), np.arange(5.0), INFO)
    with pytest.raises(ValueError, match="runs at 500 Hz"):
        callback(np.zeros((5, 1)), np.arange(5.0), {"sfreq": 500.0})


def test_with_a_real_player(tmp_path):
    pytest.importorskip("mne_lsl")
    isolated = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"']
    if not shutil.which("unshare") or subprocess.run([*isolated, "sh", "true"]).returncode:
        pytest.skip("needs a network namespace with only loopback (unshare and ip)")
    script = Path(__file__).with_name("lsl_player.py")
    subprocess.run(
        [*isolated, "sh", sys.executable, script, tmp_path / "out"], timeout=240, check=True
    )
    result = np.load(tmp_path / "out.npz")
    assert result["data"].shape == (2, 500)
    assert (np.diff(result["timestamps"]) > 0).mean() > 0.9
    assert 0 < result["data"].std() < 0.2 * result["sent"].std()
