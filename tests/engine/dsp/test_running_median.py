import numpy as np

from mne_biosep.engine.dsp.running_median import running_median


def test_exact_every_quarter_window():
    values = np.random.default_rng(0).standard_normal(200)
    expected = [np.median(values[i - 10 : i + 11]) for i in range(10, 190, 5)]
    np.testing.assert_allclose(running_median(values, 21)[10:190:5], expected)


def test_a_short_input_gets_its_own_median():
    np.testing.assert_array_equal(running_median(np.array([1.0, 9.0, 2.0]), 50), [2, 2, 2])
