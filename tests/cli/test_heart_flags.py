import mne
import pytest

import mne_biosep

pytestmark = pytest.mark.usefixtures("no_drawing")
QUICK = "--steps", "ecg", "--ecg-method", "highpass"


def record():
    return mne_biosep.history(mne.io.read_raw("out/a_clean_raw.fif"))[-1]


@pytest.mark.parametrize(("names", "cleaned"), [(["TA*"], ["TA_L"]), ([], ["Fp1", "TA_L"])])
def test_eeg_needs_no_emg(save, run, trunk, names, cleaned):
    raw = trunk.copy().rename_channels({"BRACHIORAD. RT": "Fp1"})
    emg = ["--emg", "none"] * bool(names)
    code, _, err = run("clean", save(raw=raw), "-o", "out", *QUICK, *emg, "--eeg", *names)
    assert (code, err) == (0, [])
    assert record()["channels"] == cleaned


def test_protect(save, run, trunk):
    path = save(raw=trunk.copy().set_annotations(mne.Annotations([4], [0], ["TMS"])))
    window = "--protect-window", -0.1, 0.5
    assert run("clean", path, "-o", "out", *QUICK, "--protect", "TMS", *window)[0] == 0
    before, after = (mne.io.read_raw(p).get_data("TA_L")[0] for p in (path, "out/a_clean_raw.fif"))
    assert (before == after).nonzero()[0].tolist() == list(range(1950, 2250))
    code, _, err = run("clean", path, "-o", "out", *QUICK, "--protect", "tens")
    assert (code, "The descriptions are 'TMS'" in err[0]) == (1, True)


def test_heart_rate(save):
    mne_biosep.clean_files(save(), "out", steps="remove_ecg_from_emg", heart_rate_bpm=(40, 150))
    assert record()["parameters"]["heart_rate_bpm"] == [40, 150]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--heart-rate", 300, 200), "the slowest and the fastest"),
        (("--heart-rate", 300, 750, *QUICK), "takes no heart rate"),
        (("--protect", "TMS", "--steps", "mains"), "no step names"),
        (("--protect-window", 0, 1), "no events"),
        (("--eeg", "TA_L", "--emg", "TA_L"), "both EMG and EEG"),
    ],
)
def test_mistakes(save, run, flags, message):
    code, _, err = run("clean", save(), "-o", "out", *flags)
    assert code != 0
    assert message in err[0]
