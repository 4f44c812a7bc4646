import csv
import json
import os
from pathlib import Path

import mne
import pytest
from numpy.testing import assert_array_equal

from mne_biosep import MainsCanceller, clean_files

pytestmark = pytest.mark.usefixtures("no_drawing")


def statuses(inputs="in", out="out", **options):
    return clean_files(inputs, out, **{"steps": ["cancel_pli_lms"], **options})["status"].tolist()


def listing(folder="out"):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*.fif"))


def test_a_bad_file_stops_nothing_and_shows_in_the_table_and_exit_code(save, run):
    save("in/b_raw.fif")
    Path("in/=1+1.edf").write_text("0       not a recording")
    Path("in/README.txt").write_text("About these files")
    code, out, err = run("clean", "in", "-o", "out", "--steps", "mains")
    assert (code, len(err), listing()) == (1, 1, ["b_clean_raw.fif"])
    assert "1 failed, 1 cleaned" in out
    rows = list(csv.reader(Path("out/summary.csv").read_text("utf-8-sig").splitlines()))
    assert [row[0] for row in rows if "failed" in row] == ["'=1+1.edf"]
    with pytest.warns(RuntimeWarning, match=r"=1\+1\.edf"):
        assert statuses() == ["failed", "up to date"]


def test_equal_names_never_collide(save):
    for name in ("in/s1/a.fif", "in/s2/a.fif", "in/s2/a_raw.fif", "other/s1/a.fif", "other/b.fif"):
        save(name)
    assert statuses() + statuses("other") == ["cleaned"] * 5
    assert len(listing()) == 5
    assert statuses() + statuses("other") == ["up to date"] * 5
    assert len(Path("out/summary.csv").read_text("utf-8-sig").splitlines()) == 6


def test_the_parts_of_a_split_fif_are_one_recording(save, trunk):
    Path("in").mkdir()
    trunk.save("in/a_raw.fif", split_size=2**20 + 40_000)
    assert len(listing("in")) > 1
    assert statuses() == ["cleaned"]


@pytest.mark.parametrize("out", ["in", "in/cleaned"])
def test_results_are_not_taken_for_inputs(save, out):
    save("in/a.fif")
    assert statuses(out=out) + statuses(out=out, line_freq=50) == ["cleaned"] * 2
    assert statuses(out=out, line_freq=50) == ["up to date"]


def test_what_changed_is_redone_and_the_old_result_kept(save):
    source, _ = save("in/a.fif"), save("in/b.fif")
    statuses()
    first = Path("out/a_clean_raw.fif").read_bytes()
    os.utime(source, (0, 0))
    assert statuses() == ["cleaned", "up to date"]
    assert Path("out/replaced/1/a_clean_raw.fif").read_bytes() == first
    Path("out/b_clean_raw.fif").write_bytes(first[:1000])
    assert statuses() == ["up to date", "cleaned"]
    steps = [MainsCanceller(harmonics=[1])]
    assert statuses(steps=steps) + statuses(steps=steps) == ["cleaned"] * 2 + ["up to date"] * 2
    before = listing()
    assert statuses(steps=steps, overwrite=True) == ["cleaned"] * 2
    assert listing() == before


@pytest.mark.parametrize("moves", range(4))
def test_a_run_stopped_at_any_point_resumes(save, monkeypatch, moves):
    save("in/a.fif"), save("in/b.fif")
    replace, moved = Path.replace, []

    def stop_at_some_move(path, target):
        if Path(target).name.startswith("b_") and "drafts" not in str(target):
            if len(moved) == moves:
                raise KeyboardInterrupt
            moved.append(target)
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stop_at_some_move)
        with pytest.raises(KeyboardInterrupt):
            statuses()
    assert statuses() == ["up to date", "cleaned"]
    assert_array_equal(*(mne.io.read_raw(f"out/{n}_clean_raw.fif").get_data() for n in "ab"))


@pytest.mark.parametrize("name", ["a_clean_raw.fif", "a_clean.png", "summary.csv"])
def test_a_foreign_file_is_replaced_only_when_told(save, run, name):
    argv = ["clean", save(), "-o", ".", "--steps", "mains"]
    Path(name).write_text("mine")
    code, _, err = run(*argv)
    assert (code, Path(name).read_text(), "--overwrite" in err[0]) == (1, "mine", True)
    assert run(*argv, "--overwrite")[0] == 0
    assert Path(name).read_bytes() != b"mine"


def test_an_input_is_never_replaced(save, run):
    files = save("a.fif"), save("a_clean_raw.fif")
    stored = files[1].read_bytes()
    code, _, err = run("clean", *files, "-o", ".", "--steps", "mains", "--overwrite")
    assert (code, "also an input" in err[0], files[1].read_bytes()) == (1, True, stored)


def test_a_damaged_record_is_not_trusted_and_a_newer_one_is_refused(save):
    save("in/a.fif")
    statuses()
    record = Path("out/.mne-biosep/records/a_clean.json")
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format": 3}))
    with pytest.raises(ValueError, match=r"newer mne-biosep.*Upgrade"):
        statuses()
    record.write_text("{")
    with pytest.warns(RuntimeWarning, match="exists"):
        assert statuses() == ["failed"]


def test_wrong_arguments_fail_before_any_work(save):
    save("in/a.fif")
    with pytest.raises(TypeError, match="'sfrq' is no option"):
        statuses(sfrq=1000)
    with pytest.raises(ValueError, match="no method 'magic'"):
        statuses(methods={"cancel_pli_lms": "magic"})
    with pytest.raises(ValueError, match="Choose from fif"):
        statuses(to="xlsx")
    assert not Path("out").exists()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_bids_gives_a_derivative_that_mne_bids_reads(save, trunk):
    mne_bids = pytest.importorskip("mne_bids")
    raw = trunk.copy().set_channel_types({"BRACHIORAD. RT": "emg", "TA_L": "emg", "EKG": "ecg"})
    raw.info["bads"] = ["TA_L"]
    raw.annotations.append(2, 1, "lift")
    path = mne_bids.BIDSPath("01", task="lift", datatype="emg", suffix="emg", root="in")
    mne_bids.write_raw_bids(raw, path, allow_preload=True, format="BDF", emg_placement="Other")
    out = "in/derivatives/mne-biosep"
    assert statuses(out=out) + statuses(out=out) == ["cleaned", "up to date"]
    assert json.loads(Path(out, "dataset_description.json").read_text())["DatasetType"] == (
        "derivative"
    )
    path.update(root=out, description="clean", extension=".bdf")
    cleaned = mne_bids.read_raw_bids(path)
    assert (cleaned.get_channel_types(), cleaned.info["bads"]) == (["emg", "emg", "ecg"], ["TA_L"])
    assert list(cleaned.annotations.description) == ["lift"]
    hum = [
        r.compute_psd(fmin=49, fmax=51, picks="all").get_data("all", exclude=()).sum(1)
        for r in (raw, cleaned)
    ]
    assert hum[1][0] < hum[0][0] / 10
    assert hum[1][1] == pytest.approx(hum[0][1], rel=1e-3)
    sidecar = json.loads(path.fpath.with_suffix(".json").read_text())
    assert sidecar["MNEBiosepHistory"][0]["channels"] == ["BRACHIORAD. RT", "EKG"]
    with pytest.raises(ValueError, match="another folder"):
        statuses(out="in")


def test_an_edited_result_or_table_is_kept(save):
    save("in/a.fif")
    statuses()
    for name in ("a_clean.html", "summary.csv"):
        Path("out", name).write_text("my notes")
    assert statuses() == ["cleaned"]
    for name in ("a_clean.html", "summary.csv"):
        assert Path("out/replaced/1", name).read_text() == "my notes"


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
def test_a_link_to_a_disk_that_is_not_mounted_is_kept(save, run):
    Path("a_clean_raw.fif").symlink_to("absent/a.fif")
    assert run("clean", save(), "-o", ".", "--steps", "mains")[0] == 1
    assert Path("a_clean_raw.fif").is_symlink()


def test_open_data_are_not_taken_for_paths(trunk, tmp_path):
    with pytest.raises(TypeError, match="takes paths"):
        clean_files(trunk, tmp_path)
