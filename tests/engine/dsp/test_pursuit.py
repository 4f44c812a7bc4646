import numpy as np

from mne_biosep.engine.published.yacoub.pursuit import Dictionary


def test_agrees_with_a_pursuit_over_the_written_out_dictionary():
    rng = np.random.default_rng(0)
    dictionary = Dictionary([rng.standard_normal(size) for size in (5, 11, 31)])
    residual, reach = rng.standard_normal(150), dictionary.reach
    written_out = np.array(
        [
            np.pad(atom, (centre - atom.size // 2, 149 - centre - atom.size // 2))
            for atom in dictionary.atoms
            for centre in range(reach, 150 - reach)
        ]
    )
    expected = residual.copy()
    for _ in range(40):
        best = written_out[abs(written_out @ expected).argmax()]
        expected -= (best @ expected) * best
    dictionary.subtract_best(residual, 40)
    np.testing.assert_allclose(residual, expected, atol=1e-10)
