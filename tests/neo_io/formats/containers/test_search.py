"""Finding the recording among a lab's own variables."""

import numpy as np
import pytest
import quantities as pq

from neo_io import ReadError
from tests.neo_io.samples import channels, marks, read, types
from tests.neo_io.writers import mat5, mat73

pytestmark = pytest.mark.usefixtures("no_trial")

A, B, C = np.random.default_rng(0).normal(size=(3, 2000))
AB, T = np.c_[A, B], np.arange(2000) / 1000
NAMES, NUMBERED = ["TA", "SOL"], ["emg 1", "emg 2"]

# Each holds A and B at 1000 Hz, under these names.
LAYOUTS = {
    "columns": ({"emg": AB, "fs": 1000}, NUMBERED),
    "rows": ({"EMG": AB.T, "SamplingRate": 1000, "ch_names": NAMES}, NAMES),
    "char matrix": ({"x": AB, "Fs": "1 kHz", "Muscles": np.array(["TA ", "SOL"])}, NAMES),
    "any list of texts": ({"x": AB, "srate": 1000, "musculos": NAMES}, NAMES),
    "vectors": ({"TA": A, "SOL": B, "t": T, "subject": "S1", "mvc": [1.0, 2.0]}, NAMES),
    "muscles, not stages": ({"rect_fem": A, "rect_abd": B, "fs": 1000}, ["rect_fem", "rect_abd"]),
    "header": ({"s": {"data": AB, "hdr": {"Fs": 1000, "label": NAMES}}}, NAMES),
    "rate outside": ({"a": {"b": {"emg": AB}}, "params": {"sample_rate": 1000}}, NUMBERED),
    "qualified": ({"emg": AB, "fs_force": 100, "emgFs": 1000, "filter": {"freq": 20}}, NUMBERED),
    "rate by name": ({"emg": AB, "fs": {"force": 100, "emg": 1000}}, NUMBERED),
    "other frequency": ({"emg": AB, "freq": 50, "fs": 1000}, NUMBERED),
    "interval": ({"emg": AB, "dt": 0.001}, NUMBERED),
    "interval in ms": ({"emg": AB, "dt_ms": 1}, NUMBERED),
    "times in ms": ({"emg": AB, "time": 1000 * T, "fs": 1000}, NUMBERED),
    "single times": ({"emg": AB, "time": (T + 1000).astype("f4")}, NUMBERED),
    "datenum": ({"emg": AB, "time": 739325.5 + T / 86400}, NUMBERED),
    "a vendor's names": ({"Data": AB, "Channels": NAMES, "Fs": 1000, "Time": T}, NAMES),
    "time column": ({"data": np.c_[T, AB], "names": ["Time (s)", *NAMES]}, NAMES),
    "unnamed time column": ({"data": np.c_[T, AB]}, ["ch1", "ch2"]),
    "cell": ({"data": [A, B], "labels": NAMES, "fs": 1000}, NAMES),
    "cell with times": ({"data": [T, A, B], "labels": ["time", *NAMES]}, NAMES),
    "struct array": (
        {"ch": [{"name": n, "y": x, "fs": 1000} for n, x in zip(NAMES, (A, B), strict=True)]},
        NAMES,
    ),
    "struct per muscle": ({"TA": {"data": A}, "SOL": {"data": B}, "fs": 1000}, NAMES),
    "EEGLAB": ({"EEG": {"data": AB.T, "srate": 1000, "times": 1000 * T,
                        "chanlocs": [{"labels": name} for name in NAMES]}}, NAMES),
    "events beside": ({"emg": AB, "fs": 1000, "onsets": T[::50], "peaks": C[:19]}, NUMBERED),
}  # fmt: skip


@pytest.mark.parametrize("write", [mat5, mat73])
@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(tmp_path, write, name):
    variables, names = LAYOUTS[name]
    found = channels(read(tmp_path, write(variables))[0])
    assert sorted(found) == sorted(names)
    for channel, values in zip(names, (A, B), strict=True):
        np.testing.assert_array_equal(found[channel].magnitude.ravel(), values)
        assert float(found[channel].sampling_rate) == pytest.approx(1000, rel=1e-4)


@pytest.mark.parametrize(
    ("variables", "choice"),
    [
        ({"first": AB[::-1], "second": AB}, "second"),
        ({"trial1": B, "trial2": A}, "trial2"),
        ({"emg_raw": A, "emg_filtered": B}, "emg_raw"),
        ({"emg": A, "force": B[:200]}, "emg"),
        ({"walk": {"emg": B}, "jump": {"emg": A}}, "jump"),
        ({"s": [{"emg": B}, {"emg": A}]}, "s(2).emg"),
        ({"x": [AB[::-1], AB]}, "x{2}"),
        ({"study": {"a": AB, "b": AB[:500]}}, "A"),
    ],
)
def test_two_readings_need_a_choice(tmp_path, variables, choice):
    content = mat5({**variables, "fs": 1000})
    with pytest.raises(ReadError, match=r"any of '.+' \(\d+ x \d+\), '.*variable="):
        read(tmp_path, content)
    block, _ = read(tmp_path, content, variable=choice)
    np.testing.assert_array_equal(block.segments[0].analogsignals[0].magnitude[:, 0], A)
    with pytest.raises(ReadError, match=r"'nothing' names no array.* \(\d+ x \d+\)"):
        read(tmp_path, content, variable="nothing")


def test_commas_join_variables(tmp_path):
    block, _ = read(tmp_path, mat5({"L": AB, "R": AB, "fs": 1000}), variable="L, R")
    assert list(channels(block)) == ["L 1", "L 2", "R 1", "R 2"]


def test_sensors_at_their_own_rates(tmp_path):
    emg = {"data": AB, "fs": 1000, "unit": "uV", "labels": ["A", "B"]}
    block, warned = read(tmp_path, mat5({"emg": emg, "force": {"data": C[:200], "fs": 100}}))
    assert (types(block), warned) == ({"A": "emg", "B": "emg", "force": "misc"}, "")
    assert [(s.units, float(s.sampling_rate)) for s in channels(block).values()] == [
        (pq.uV, 1000), (pq.uV, 1000), (pq.dimensionless, 100),
    ]  # fmt: skip


def test_the_name_of_a_subject_names_no_channel(tmp_path):
    block, _ = read(tmp_path, mat5({"s": {"name": "Anna", "ECG": A, "fs": 1000}}))
    assert types(block) == {"ECG": "ecg"}


def test_trials_become_segments(tmp_path):
    fieldtrip = {"trial": [AB.T, AB.T[:, :500]], "time": [T - 1, T[:500]], "label": NAMES}
    block, _ = read(tmp_path, mat5({"data": {**fieldtrip, "fsample": 1000}}))
    assert [(len(x), float(x.t_start)) for s in block.segments for x in s.analogsignals] == [
        (2000, -1), (500, 0),
    ]  # fmt: skip
    cube = np.stack([AB, 2 * AB, 3 * AB], axis=2)
    for axes in ((0, 1, 2), (1, 0, 2), (2, 1, 0), (1, 2, 0)):
        variables = {"emg": cube.transpose(axes), "fs": 1000, "units": "V"}
        block, warned = read(tmp_path, mat5({**variables, "labels": NAMES}))
        np.testing.assert_array_equal(block.segments[2].analogsignals[0].magnitude, 3 * AB)
        assert not warned
        assert "was taken as" in read(tmp_path, mat5(variables))[1]


def test_times_or_names_settle_which_way_a_matrix_lies(tmp_path):
    wide = np.resize(A, (30, 50))
    assert "taken as channels x samples" in read(tmp_path, mat5({"x": wide, "fs": 1000}))[1]
    for more in ({"t": T[:30]}, {"fs": 1000, "names": [f"c{i}" for i in range(50)]}):
        assert len(channels(read(tmp_path, mat5({"x": wide, **more}))[0])) == 50


def test_a_gap_in_the_times_keeps_later_samples_in_place(tmp_path):
    kept = np.r_[:700, 750:2000]
    block, _ = read(tmp_path, mat5({"TA": A[kept], "time": T[kept]}))
    np.testing.assert_array_equal(channels(block)["TA"].magnitude[750:, 0], A[750:])
    assert marks(block) == [(0.7, 0.05, "BAD_ACQ_SKIP")]


@pytest.mark.parametrize(
    ("variables", "problem"),
    [
        ({}, "states no rate"),
        ({"fs_force": 100, "stim": {"rate": 200}}, "states no rate"),
        ({"fs": 2000, "sfreq": 1000}, "different rates"),
        ({"fs": 2000, "time": T}, "states 2000 Hz, but 'time' gives 1000 Hz"),
        ({"time": 1000 * T}, "seconds, milliseconds or samples"),
    ],
)
def test_a_rate_is_never_guessed(tmp_path, variables, problem):
    content = mat5({"TA": A, **variables})
    with pytest.raises(ReadError, match=f"{problem}.*sfreq="):
        read(tmp_path, content)
    assert channels(read(tmp_path, content, sfreq=1000)[0])["TA"].sampling_rate == 1000 * pq.Hz


@pytest.mark.parametrize(
    "variables", [{"emg": A, "force": B[:200], "fs": 1000}, {"force": B[:200], "freq": 50}]
)
def test_a_rate_that_may_be_about_something_else_gives_way(tmp_path, variables):
    assert "may be about something else" in read(tmp_path, mat5(variables), variable="force")[1]
    block, _ = read(tmp_path, mat5(variables), variable="force", sfreq=100)
    assert channels(block)["force"].sampling_rate == 100 * pq.Hz


def test_a_value_per_channel_is_no_signal(tmp_path):
    content = mat5({"grid": np.resize(A, (32, 1000)), "impedance": C[:32], "fs": 1000})
    assert len(channels(read(tmp_path, content)[0])) == 32


def test_a_rising_force_is_no_time_column(tmp_path):
    assert len(channels(read(tmp_path, mat5({"data": np.c_[T**2, AB], "fs": 1000}))[0])) == 3


def test_a_gain_that_is_not_applied_is_mentioned(tmp_path):
    content = mat5({"emg": (100 * A).astype("i2"), "gain": 0.1, "units": "uV", "fs": 1000})
    assert "'gain' was not applied" in read(tmp_path, content)[1]
