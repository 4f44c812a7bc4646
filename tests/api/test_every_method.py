"""What holds for every method in the registry, new ones included."""

import dataclasses
import json
import pickle
from functools import cache

import mne
import numpy as np
import pytest

import mne_biosep
from mne_biosep.engine.method import Method
from mne_biosep.engine.registry import METHODS, resolve
from mne_biosep.simulation import simulate_motion, simulate_raw

MOTION = "remove_motion_artifact"
EVERY = [
    (job, name)
    for job, table in METHODS.items()
    for name in table
    if job != "remove_emg_from_ecg" or name not in METHODS["apply_dynamic_ecg_filter"]
]
LIVE = [case for case in EVERY if type(resolve(*case)[1])._start is not Method._start]
every_method = pytest.mark.parametrize(("job", "method"), EVERY)
every_live_method = pytest.mark.parametrize(("job", "method"), LIVE)
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:mne")


@cache
def _recording(job, sfreq, line_freq):
    mains_v = 1e-4 if job == "cancel_pli_lms" else 0
    raw = simulate_raw(16.0, sfreq, mains_v=mains_v, line_freq=line_freq).raw
    if job == MOTION:  # the second row becomes the accelerometer
        walk = simulate_motion(16.0, sfreq, n_channels=3)
        raw[:, :] = raw.get_data() + walk.data
        raw[1, :] = walk.acceleration.sum(axis=0)
        raw.set_channel_types({raw.ch_names[1]: "misc"}, on_unit_change="ignore")
    return raw


def needs(method):
    return {"motion_channels": [1]} if method == "reference" else {}


def recording(job, sfreq=1000.0, line_freq=50.0):
    return _recording(job, sfreq, line_freq).copy()


def clean(job, inst, method, **options):
    return getattr(mne_biosep, job)(inst, method=method, **needs(method), **options).get_data()


@every_method
def test_parameters_are_a_frozen_documented_record(job, method):
    instance = resolve(job, method)[1]
    fields = dataclasses.asdict(instance)
    assert instance == pickle.loads(pickle.dumps(instance)) == type(instance)(**fields)
    assert instance == type(instance)(**json.loads(json.dumps(fields)))
    assert {name for name in dir(instance) if not name.startswith("_")} == set(fields)
    assert all(name in type(instance).__doc__ for name in fields)
    assert isinstance(hash(instance), int)
    for name in fields:
        with pytest.raises((ValueError, TypeError), match=name):
            dataclasses.replace(instance, **{name: "nonsense"})


@every_method
@pytest.mark.parametrize(("sfreq", "line_freq"), [(500.0, 60.0), (1925.926, 50.0)])
def test_any_rate_and_threads(job, method, sfreq, line_freq):
    raw = recording(job, sfreq, line_freq)
    out = clean(job, raw, method)
    assert np.isfinite(out).all()
    assert not np.array_equal(out, raw.get_data())
    assert np.array_equal(out, clean(job, raw, method, n_jobs=2))


@every_method
def test_nan_stays_put_and_scraps_between_do_not_blow_up(job, method):
    raw = recording(job)
    for start, stop in [(0, 3), (4000, 4100), (4101, 4200), (4205, 4300), (4340, 4400)]:
        raw[[0, 2], start:stop] = np.nan
    before, out = raw.get_data(), clean(job, raw, method)
    assert np.array_equal(np.isfinite(out), np.isfinite(before))
    assert np.nanmax(abs(out)) < 2 * np.nanmax(abs(before))


@every_method
def test_nothing_leaks_across_a_join(job, method):
    raw = recording(job)
    raw.annotations.append(8.0, 0.0, "EDGE boundary")
    stepped = raw.copy()
    stepped[:, 8000:] = raw.get_data(start=8000) + 0.05
    for side in np.split(clean(job, stepped, method)[:, 7500:8500], 2, axis=1):
        assert (np.ptp(side, axis=1) < 1.5 * np.ptp(raw.get_data(), axis=1)).all()


@every_method
def test_flat_channels_stay_flat(job, method):
    raw = recording(job)
    raw[[0] if job == "remove_ecg_from_emg" else [0, 2], :] = 1e-3
    flat = np.ptp(raw.get_data(), axis=1) == 0
    assert np.ptp(clean(job, raw, method)[flat], axis=1).max() < 1e-9


@every_method
def test_epochs_and_a_fitted_model(job, method):
    from mne_biosep.api.transformers import TRANSFORMERS

    epochs = mne.make_fixed_length_epochs(recording(job), 2.0, preload=True)
    out = clean(job, epochs, method)
    assert np.isfinite(out).all()
    assert not np.array_equal(out, epochs.get_data())
    fitted = pickle.loads(
        pickle.dumps(TRANSFORMERS[job](method=method, **needs(method)).fit(epochs[:6]))
    )
    together, alone = fitted.transform(epochs[5:]), fitted.transform(epochs[6])
    assert np.array_equal(together.get_data()[1], alone.get_data()[0])
    assert not np.array_equal(alone.get_data(), epochs[6].get_data())


def stream(job, method):
    lead = {"ecg_channel": 2} if job == "remove_ecg_from_emg" else {}
    lead |= {"max_delay_s": 1.0} if job == MOTION else {}  # a third of the work
    return mne_biosep.Stream(job, 1000.0, 3, method=method, line_freq=50.0, **lead, **needs(method))


@every_live_method
def test_stream_ignores_chunking_and_pickling(job, method):
    data = recording(job).get_data()
    data[0, 11_000:11_200] = np.nan
    live = stream(job, method)
    whole = np.hstack([live.push(data), live.flush()])[:, live.delay_samples :]
    assert np.array_equal(np.isnan(whole), np.isnan(data))
    assert not np.array_equal(whole[:, 12_000:], data[:, 12_000:])
    cuts = np.cumsum(np.random.default_rng(0).choice([1, 2, 17, 400], 150))
    out, sizes = [], []
    for i, chunk in enumerate(np.split(data, cuts, axis=1)):
        out.append(live.push(chunk))
        if i % 50 == 49:
            sizes.append(len(stored := pickle.dumps(live)))
            live = pickle.loads(stored)
    pieces = np.hstack([*out, live.flush()])[:, live.delay_samples :]
    np.testing.assert_allclose(pieces, whole, rtol=0, atol=1e-10)
    for _ in range(2):
        live.push(data)
    assert len(pickle.dumps(live)) < 1.2 * max(sizes)
