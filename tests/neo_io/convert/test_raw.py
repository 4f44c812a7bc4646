import json
import pickle
from datetime import UTC, datetime

import mne
import neo
import numpy as np
import pytest
import quantities as pq
from numpy.testing import assert_allclose, assert_array_equal

from neo_io import ReadError, read_raw, to_block, to_raw, write_raw


def signal(values, rate, name, unit="mV", t_start=0.0, ch_type=None):
    known = {"channel_names": [name]} | ({"ch_types": [ch_type]} if ch_type else {})
    return neo.AnalogSignal(
        values, unit, sampling_rate=rate * pq.Hz, t_start=t_start * pq.s, array_annotations=known
    )


def block_of(*segments):
    block = neo.Block()
    for children in segments:
        block.segments.append(neo.Segment())
        block.segments[-1].add(*children)
    return block


def tone(hz, rate, duration_s=2.0, t_start=0.0):
    return np.sin(2 * np.pi * hz * (t_start + np.arange(round(duration_s * rate)) / rate))


def test_rate_is_that_of_the_fastest_emg_whose_samples_are_untouched():
    emg = np.random.default_rng(0).normal(size=2000)
    raw = to_raw(block_of([signal(np.ones(8000), 4000, "Force", "N"), signal(emg, 1000, "Biceps")]))
    assert raw.info["sfreq"] == 1000
    assert raw.get_channel_types() == ["misc", "emg"]
    assert_array_equal(raw.get_data()[1], emg * 1e-3)
    assert_allclose(raw.get_data()[0], 1)


def test_an_envelope_does_not_set_the_rate():
    raw = to_raw(block_of([signal(np.ones(5), 1, "EMG chin"), signal(np.ones(500), 100, "EEG")]))
    assert (raw.info["sfreq"], raw.n_times) == (100, 500)
    assert_allclose(raw.get_data(), 1e-3)


@pytest.mark.parametrize(("hz", "tolerance"), [(100, 1e-4), (300, 0.01), (450, 0.06)])
def test_slower_emg_keeps_its_band_and_its_timing(hz, tolerance):
    slow, fast = 1 / 0.0135 * 17, 1 / 0.0135 * 30
    late = signal(30 + tone(hz, slow, t_start=3e-4), slow, "EMG 1", "V", t_start=3e-4)
    raw = to_raw(block_of([late, signal(tone(5, fast), fast, "EMG 2")]))
    assert_allclose(raw.get_data()[0, 40:-40] - 30, tone(hz, fast)[40:-40], atol=tolerance)


def test_faster_channels_do_not_alias_or_lose_triggers():
    pulses = np.zeros(16000)
    pulses[4003] = 7
    signals = [
        signal(tone(20, 8000) + tone(3100, 8000), 8000, "Microphone", "V"),
        signal(pulses, 8000, "Trigger", "dimensionless"),
        signal(np.ones(2000), 1000, "EMG"),
    ]
    sound, trigger, _ = to_raw(block_of(signals)).get_data()
    assert_allclose(sound[50:-50], tone(20, 1000)[50:-50], atol=1e-3)
    assert (np.flatnonzero(trigger).tolist(), trigger.max()) == ([500], 7)


def test_what_was_not_recorded_is_nan_and_spreads_no_further():
    ecg = np.ones(250)
    ecg[100:110] = np.nan
    pulse = neo.IrregularlySampledSignal([0.5, 1.5] * pq.s, [60.0, 70.0], "1/min", name="Pulse")
    late = signal(np.ones(1500), 1000, "EMG 2", t_start=0.5)
    signals = [signal(np.ones(2000), 1000, "EMG 1"), late, signal(ecg, 250, "ECG"), pulse]
    missing = np.isnan(data := to_raw(block_of(signals)).get_data())
    assert_array_equal(np.flatnonzero(missing[1]), np.arange(500))
    assert_array_equal(np.flatnonzero(missing[2, :1000]), np.arange(397, 440))
    assert missing[2, 1010:].all()
    assert_array_equal(np.flatnonzero(~missing[3]), np.arange(500, 1501))
    assert data[3, 1000] == pytest.approx(65)


def test_segments_join_with_boundaries_and_events_follow():
    events = neo.Event([0.2, 600, 5000] * pq.ms, labels=["early", "go", "late"])
    span = neo.Epoch([10.75] * pq.s, [9.0] * pq.s, labels=["hold"])
    spikes = neo.SpikeTrain([10.5] * pq.s, t_stop=11 * pq.s, name="unit 1")
    block = block_of(
        [signal(np.ones(1000), 1000, "EMG", t_start=0.5), events],
        [signal(np.ones(1000), 1000, "EMG", t_start=10), span, spikes],
    )
    block.rec_datetime = datetime(2020, 1, 2, 3, 4, 5)
    raw = to_raw(block)
    assert (raw.first_samp, raw.n_times) == (500, 2000)
    assert raw.info["meas_date"] == datetime(2020, 1, 2, 3, 4, 5, tzinfo=UTC)
    labels = ["go", "BAD boundary", "EDGE boundary", "unit 1", "hold"]
    assert list(raw.annotations.description) == labels
    assert_allclose(raw.annotations.onset - raw.first_time, [0.1, 1, 1, 1.5, 1.75])
    assert_allclose(raw.annotations.duration, [0, 0, 0, 0, 0.25])


def test_stock_signals_get_unique_names_that_are_not_types():
    def stock(n, name):
        return neo.AnalogSignal(np.ones((9, n), "int16"), "uV", sampling_rate=pq.kHz, name=name)

    raw = to_raw(block_of([stock(2, None), stock(1, "ecg"), stock(1, "TA"), stock(1, "TA")]))
    assert raw.ch_names == ["ch1", "ch2", "ecg-1", "TA", "TA-1"]
    assert raw.get_channel_types() == ["misc", "misc", "ecg", "emg", "emg"]
    assert_allclose(raw.get_data(), 1e-6)


def test_units_that_mne_has_no_code_for_survive_fif(tmp_path):
    raw = to_raw(block_of([signal(np.ones(9), 100, "ACC X", pq.g_0)]))
    raw.save(tmp_path / "a_raw.fif")
    back = to_block(mne.io.read_raw(tmp_path / "a_raw.fif")).segments[0].analogsignals[0]
    assert_allclose(back.rescale(pq.g_0).magnitude, 1, rtol=1e-6)


def test_a_raw_on_disk_reads_what_a_loaded_one_holds(tmp_path):
    import edfio

    rng = np.random.default_rng(1)
    rates = {"EMG 1": 1000, "ECG 1": 256, "Force": 3000}
    signals = [
        edfio.EdfSignal(rng.normal(size=5 * rate), rate, label=name, physical_dimension="mV")
        for name, rate in rates.items()
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    whole, lazy = (read_raw(tmp_path / "a.edf", preload=flag) for flag in (True, False))
    assert not lazy.preload
    part = pickle.loads(pickle.dumps(lazy)).copy().crop(1.234, 3.0).pick([2, 1]).get_data()
    assert_allclose(part, whole.get_data([2, 1], 1234, 3001), atol=1e-9)
    with pytest.raises(ValueError, match="load_data"):
        write_raw(lazy, tmp_path / "a.edf", overwrite=True)
    write_raw(lazy, tmp_path / "a.fif")
    assert_allclose(read_raw(tmp_path / "a.fif").get_data(), whole.get_data(), atol=1e-9)


def test_refusals_name_the_way_out():
    with pytest.raises(TypeError, match="read_raw"):
        to_raw("trunk.csv")
    with pytest.raises(ValueError, match="no regularly sampled signal"):
        to_raw(block_of([neo.Event([1] * pq.s)]))
    block = block_of([signal(np.ones(9), 100, "EMG")])
    block.annotate(neo_io=json.dumps({"version": 2}))
    with pytest.raises(ReadError, match=r"version 2 .* Upgrade"):
        to_raw(block)
    block.annotate(neo_io="{")
    with pytest.raises(ReadError, match="damaged"):
        to_raw(block)
