import pickle

import mne
import numpy as np
import pytest
from mne.decoding import Scaler, Vectorizer
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from mne_biosep import DynamicECGFilter, ECGRemover, EMGRemover, MainsCanceller, history
from mne_biosep.simulation import simulate_raw

TRANSFORMERS = [ECGRemover, EMGRemover, DynamicECGFilter, MainsCanceller]
every_transformer = pytest.mark.parametrize("cls", TRANSFORMERS)


@every_transformer
def test_kind_in_is_kind_out(cls, trunk):
    expected = cls().fit_transform(trunk)
    assert len(history(expected)) == 1
    assert history(trunk) == []
    array = trunk.get_data()
    assert np.array_equal(cls(info=trunk.info).fit_transform(array), expected.get_data())
    assert np.array_equal(array, trunk.get_data())
    epochs = mne.make_fixed_length_epochs(trunk, 4.0, preload=True)
    fitted = cls(info=trunk.info).fit(epochs)
    expected = fitted.transform(epochs).get_data()
    assert np.array_equal(fitted.transform(epochs.get_data()), expected)
    assert np.array_equal(fitted.transform([epochs[i] for i in range(5)]).get_data(), expected)


def test_a_list_keeps_samples_that_were_changed_after_the_baseline(trunk, spy):
    events = mne.make_fixed_length_events(trunk, start=1, duration=4.0)
    epochs = mne.Epochs(trunk, events, tmin=-0.5, tmax=2.0, baseline=(None, 0), preload=True)
    epochs.apply_function(lambda x: x + 1e-3, picks="all")
    joined = ECGRemover(method=spy).fit_transform([epochs[2], epochs[0], epochs[0]])
    assert np.array_equal(joined.get_data("ecg"), epochs.get_data("ecg")[[2, 0, 0]])


def test_reference_row_of_an_array(trunk):
    array = trunk.get_data().astype(np.float32)
    out = ECGRemover(sfreq=1000.0, ecg_channel=2).fit_transform(array)
    assert [np.array_equal(a, b) for a, b in zip(out, array, strict=True)] == [False, False, True]


@pytest.mark.parametrize(
    ("options", "shape", "message"),
    [
        ({}, (2, 5000), "Pass sfreq= or info="),
        ({"sfreq": 500}, (5000,), r"x\[np.newaxis\]"),
        ({"sfreq": 500}, (5000, 2), "transpose"),
        ({"info": mne.create_info(3, 500.0, "emg")}, (2, 5000), "describes 3 channels"),
        ({"info": mne.create_info(2, 500.0, "emg"), "sfreq": 1e3}, (2, 5000), "contradicts"),
    ],
)
def test_bad_arrays(options, shape, message):
    with pytest.raises(ValueError, match=message):
        ECGRemover(**options).fit(np.zeros(shape))


def test_transform_needs_a_matching_fit(trunk):
    remover = ECGRemover(method="highpass")
    remover.separate(trunk)
    with pytest.raises(NotFittedError):
        remover.transform(trunk)
    assert remover.fit(trunk).n_features_in_ == 3
    with pytest.raises(ValueError, match="fitted on the channels 'EMG1', 'EMG2', 'ECG1'"):
        remover.transform(trunk.copy().pick([1, 0, 2]))
    with pytest.raises(ValueError, match="fitted at 1000 Hz"):
        remover.transform(trunk.resample(500))


@pytest.mark.parametrize("cls", [ECGRemover, EMGRemover, MainsCanceller])
def test_another_subjects_model_does_no_harm(cls):
    fitted = pickle.loads(pickle.dumps(cls().fit(simulate_raw(30.0, seed=1).raw)))
    other = simulate_raw(20.0, heart_rate_bpm=95, ecg_in_emg_v=0, mains_v=0, seed=2)
    epochs = mne.make_fixed_length_epochs(other.raw, 2.0, preload=True)
    truth = np.vstack([other.emg[:2], other.ecg[2:]])
    before = (other.raw.get_data() - truth).std(axis=1)
    after = (np.hstack(fitted.transform(epochs).get_data()) - truth).std(axis=1)
    assert (after <= before + 0.05 * truth.std(axis=1)).all()


def log_power(data):
    return np.log(data.var(axis=-1))


def test_in_a_grid_search_beside_mne_decoding():
    raw = simulate_raw(48.0, 500.0, n_ecg=1, pattern="steady", mains_v=0).raw
    data = mne.make_fixed_length_epochs(raw, 2.0, preload=True).get_data()
    labels = np.arange(len(data)) % 2
    data[labels == 1, 0] += 2e-4 * np.random.default_rng(0).standard_normal((12, 1000))
    steps = make_pipeline(
        ECGRemover(info=raw.info),
        Scaler(scalings="mean"),
        FunctionTransformer(log_power),
        Vectorizer(),
        LogisticRegression(),
    )
    grid = {"ecgremover__method": ["auto", "highpass"]}
    search = GridSearchCV(steps, grid, cv=2, error_score="raise").fit(data, labels)
    assert search.cv_results_["mean_test_score"].min() > 0.9
    serial = cross_val_score(clone(steps), data, labels, cv=2, scoring="neg_log_loss")
    parallel = cross_val_score(steps, data, labels, cv=2, scoring="neg_log_loss", n_jobs=2)
    assert parallel == pytest.approx(serial)
