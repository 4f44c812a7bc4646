import os
import subprocess
import sys
from pathlib import Path

import pytest

from mne_biosep.engine import jit

SCRIPT = """
from jit import announce_compiling, kernel

@kernel
def double(x):
    return 2 * x

@kernel
def halve(x):
    return x / 2

with announce_compiling(print):
    print(halve(double(21.0)))
for compiled in (double, halve):
    if compiled.stats.cache_misses:
        print(compiled.__name__)
"""


@pytest.fixture
def run_read_only(tmp_path):
    """Run two kernels in a new process that can write neither beside them nor at home."""
    install, temp = tmp_path / "install", tmp_path / "temp"
    install.mkdir(), temp.mkdir()
    (install / "jit.py").write_bytes(Path(jit.__file__).read_bytes())
    (install / "script.py").write_text(SCRIPT)
    blocked = install / "__pycache__"
    blocked.touch()  # a file in the folder's place stops root too, unlike permissions
    env = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA")}
    env |= {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked), "TMPDIR": str(temp)}

    def run(n_processes=1):
        command = [sys.executable, install / "script.py"]
        started = [
            subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True)
            for _ in range(n_processes)
        ]
        lines = [line for one in started for line in one.communicate()[0].splitlines()]
        return [line.split()[0] for line in lines]

    return run


@pytest.mark.skipif(os.name == "nt", reason="Windows does not find its cache through HOME")
def test_a_read_only_install_compiles_once_and_says_so(run_read_only, tmp_path):
    assert run_read_only() == ["Compiling", "21.0", "double", "halve"]
    assert run_read_only() == ["21.0"]
    (cache,) = (tmp_path / "temp").iterdir()
    cache.chmod(0o777)  # code that others could have written is not loaded
    assert run_read_only() == ["Compiling", "21.0", "double", "halve"]


@pytest.mark.skipif(os.name == "nt", reason="Windows does not find its cache through HOME")
def test_workers_that_start_at_once_compile_each_kernel_once(run_read_only):
    words = run_read_only(3)
    assert [words.count(word) for word in ("21.0", "double", "halve")] == [3, 1, 1]
