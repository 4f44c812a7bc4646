import os
import socket
from pathlib import Path
from types import SimpleNamespace

import mne
import pytest
from numpy.testing import assert_array_equal

import mne_biosep
from mne_biosep.cli import workers


def test_a_dask_cluster_with_two_workers(save, run, trunk):
    distributed = pytest.importorskip("distributed")
    raw = trunk.copy().pick(["TA_L"]).set_channel_types({"TA_L": "emg"})
    paths = [save(f"in/{name}.fif", raw) for name in "ab"]
    Path("in/c.edf").write_text("0       not a recording")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        flags = ["--steps", "ecg", "--ecg-method", "highpass"]
        code, out, _ = run(
            "clean", "in", "-o", "out", *flags, "--scheduler", cluster.scheduler_address
        )
        assert cluster.scheduler.n_tasks >= 3
    assert (code, "2 cleaned" in out) == (1, True)
    expected = mne_biosep.remove_ecg_from_emg(mne.io.read_raw(paths[1]), method="highpass")
    assert_array_equal(mne.io.read_raw("out/b_clean_raw.fif").get_data(), expected.get_data())


def test_a_scheduler_that_does_not_answer(save, run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_TIMEOUT_S", 0.1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        code, _, err = run("clean", save(), "-o", "out", "--scheduler", address)
    assert (code, len(err), "No Dask scheduler answers" in err[0]) == (1, 1, True)


def test_a_process_that_dies_costs_only_its_own_file():
    def task(name):
        return SimpleNamespace(
            item=name,
            run=lambda: os._exit(9) if name == "b" else SimpleNamespace(item=name, pid=os.getpid()),
            failed=lambda error: SimpleNamespace(item=name, pid=None),
        )

    pids = {done.item: done.pid for done in workers.run_tasks([*map(task, "abc")], 2, None)}
    assert {name for name, pid in pids.items() if pid not in (None, os.getpid())} == {"a", "c"}
    assert pids["b"] is None
