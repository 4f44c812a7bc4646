import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest

from mne_biosep import ECGRemover, Separation, viz
from mne_biosep.simulation import simulate_raw

MAINS, ECG, FILTER = range(3)
PLOTS = [
    (Separation.plot, ECG, 4),
    (viz.plot_spectra, MAINS, 3),
    (viz.plot_beat_average, ECG, 2),
    (viz.plot_beat_shapes, FILTER, 1),
    (viz.plot_envelopes, ECG, 2),
    (viz.plot_cutoff, FILTER, 2),
    (viz.plot_mains, MAINS, 2),
    (viz.plot_quality, MAINS, 1),
]


def curve(ax, label):
    return next(line for line in ax.lines if line.get_label().strip().startswith(label)).get_data()


@pytest.mark.parametrize(("plot", "step", "n_panels"), PLOTS)
def test_plots_draw_on_the_axes_given_and_state_units(steps, plot, step, n_panels):
    fig, axes = plt.subplots(n_panels)
    assert plot(steps[step], axes=axes, show=False) is fig
    assert len(plt.get_fignums()) == 1
    for ax in fig.axes:
        assert ax.lines
        assert any(unit in ax.get_ylabel() for unit in ("µV", "mV", "Hz", "dB"))
    with pytest.raises(ValueError, match=f"has {n_panels} panel"):
        plot(steps[step], axes=[*fig.axes, fig.axes[0]])
    assert "{" not in plot.__doc__


def test_traces_are_the_data_in_microvolts(sim, steps):
    top, bottom = steps[ECG].plot("EMG2", start=2, duration=3).axes
    times_s, after = curve(top, "after")
    assert times_s[[0, -1]] == pytest.approx([2, 4.999])
    assert after == pytest.approx(1e6 * steps[ECG].cleaned.get_data("EMG2", 2000, 5000)[0])
    assert curve(top, "before")[1] == pytest.approx(after + curve(bottom, "removed")[1])
    assert curve(top, "beats")[0] == pytest.approx(sim.beats[abs(sim.beats - 3.5) < 1.5], abs=0.06)


def test_the_spectrum_is_a_density(sim, steps):
    freqs, level_db = curve(viz.plot_spectra(steps[MAINS], "EMG1").axes[0], "removed")
    power = np.sum(10 ** (level_db / 10)) * (freqs[1] - freqs[0])
    assert power == pytest.approx(np.var(1e6 * sim.mains[0]), rel=0.1)
    assert freqs[level_db.argmax()] == 50


def test_the_average_beat_goes_and_each_shape_has_a_line(steps):
    ax = viz.plot_beat_average(steps[ECG]).axes[0]
    assert np.ptp(curve(ax, "after")[1]) < 0.1 * np.ptp(curve(ax, "before")[1])
    ax = viz.plot_beat_shapes(steps[ECG]).axes[1]
    assert np.corrcoef(curve(ax, "shape 1")[1], curve(ax, "shape 2")[1])[0, 1] < 0.5


def test_mains_and_envelopes_are_in_their_units(sim, steps):
    top, bottom = viz.plot_mains(steps[MAINS]).axes
    assert np.median(curve(top, "ECG1")[1]) == pytest.approx(50, abs=0.1)
    assert np.median(curve(bottom, "ECG1")[1]) == pytest.approx(50, rel=0.2)
    rms = curve(viz.plot_envelopes(steps[ECG]).axes[0], "after")[1]
    assert np.sqrt(np.mean(rms**2)) == pytest.approx(1e6 * sim.emg[0].std(), rel=0.1)


def test_a_long_stretch_has_few_points_and_keeps_its_peaks():
    before = mne.io.RawArray(np.zeros((1, 1_000_000)), mne.create_info(1, 1000, "emg"))
    after = before.copy()
    before[0, 777_777], before[0, :5000] = 1e-3, np.nan
    band = viz.plot_before_after(before, after, duration=None).axes[0].collections[0]
    points = np.vstack([path.vertices for path in band.get_paths()])
    assert len(points) < 5000
    assert points[points[:, 1].argmax()] == pytest.approx([777.777, 1000], abs=0.5)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_of_many_channels_the_worst_are_shown():
    raw = simulate_raw(12, n_emg=7, mains_v=0).raw.apply_function(lambda x: abs(x), picks="EMG6")
    separation = ECGRemover().separate(raw)
    titles = [ax.get_title("left") for ax in viz.plot_spectra(separation).axes]
    assert (len(titles), titles[0]) == (4, "EMG6")
    other = raw.copy().apply_function(lambda x: -x, picks="EMG7")
    assert viz.plot_before_after(raw, other).axes[0].get_title("left") == "EMG7"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda steps: steps[ECG].plot("ECG1"), "none of the cleaned channels: 'EMG1', 'EMG2'"),
        (lambda steps: steps[ECG].plot(start=31), "under 30 s"),
        (lambda steps: steps[ECG].plot(duration=0), "above zero"),
        (lambda steps: viz.plot_cutoff(steps[MAINS]), "DynamicECGFilter"),
        (lambda steps: viz.plot_mains(steps[ECG]), "MainsCanceller"),
        (lambda steps: viz.plot_beat_average(steps[MAINS]), "ECGRemover"),
        (lambda steps: viz.plot_spectra(steps[ECG].cleaned), "Expected a Separation"),
        (lambda steps: viz.plot_before_after(steps[ECG].cleaned, simulate_raw(1).raw), "Crop"),
    ],
)
def test_bad_input_is_named(steps, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(steps)
    assert not plt.get_fignums()
