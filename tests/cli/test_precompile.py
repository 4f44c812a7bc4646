"""The process that compiles beside the first command."""

import subprocess
import sys

import pytest

from mne_biosep.cli import precompile


@pytest.fixture
def started(tmp_path, monkeypatch):
    """The processes that are started, with an empty cache as far as the marker tells."""
    processes, start = [], subprocess.Popen
    monkeypatch.setattr(precompile, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(precompile.os, "cpu_count", lambda: 2)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: processes.append(start(*a, **k)) or processes[-1]
    )
    return processes


def test_it_starts_until_a_command_has_succeeded_and_never_outlives_one(started):
    with pytest.raises(KeyboardInterrupt), precompile.compiling_ahead(print):
        raise KeyboardInterrupt
    for _ in range(2):
        with precompile.compiling_ahead(print):
            pass
    assert [process.poll() is not None for process in started] == [True, True]


def test_it_runs_through(started):
    with precompile.compiling_ahead(print):
        assert started[0].wait() == 0


def test_the_demo_does_without_the_slowest_imports(tmp_path):
    program = "import sys, mne_biosep.cli as cli; cli.main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", program, "demo", "-o", tmp_path]
    words = subprocess.check_output(command, text=True).split()
    assert {"Report:", "sklearn", "pandas"}.intersection(words) == {"Report:"}
