"""scikit-learn's estimator checks.

They feed tables of a few columns, which as (n_channels, n_times) arrays are milliseconds long and
rightly refused. So each check runs twice where it can: on the transformer itself, and on a
subclass that turns each row of the table into an epoch and each cell into a channel's gain.
"""

import warnings

import pytest
from sklearn.utils import check_array
from sklearn.utils.estimator_checks import estimator_checks_generator

from mne_biosep import DynamicECGFilter, ECGRemover, EMGRemover, MainsCanceller
from mne_biosep.simulation import simulate_raw

SFREQ = 250.0
WAVE = simulate_raw(2.0, SFREQ, n_emg=1).raw.get_data("ecg")[0]


class FromTable:
    def _as_mne(self, X):
        table = check_array(X, ensure_all_finite="allow-nan").astype(float)
        inst, unwrap = super()._as_mne((1 + abs(table[:, :, None]) % 1) * WAVE)
        return inst, lambda cleaned: 1e4 * unwrap(cleaned).std(axis=-1)


class TableECGRemover(FromTable, ECGRemover): ...


class TableEMGRemover(FromTable, EMGRemover): ...


class TableDynamicECGFilter(FromTable, DynamicECGFilter): ...


class TableMainsCanceller(FromTable, MainsCanceller): ...


def causes(error):
    while error is not None:
        yield str(error)
        error = error.__cause__ or error.__context__


@pytest.mark.parametrize(
    "adapted", [TableECGRemover, TableEMGRemover, TableDynamicECGFilter, TableMainsCanceller]
)
def test_checks_pass_or_pass_once_the_table_is_a_recording(adapted):
    options = {"picks": 0, "sfreq": SFREQ, "verbose": "error"}
    plain = estimator_checks_generator(adapted.__bases__[1](**options))
    stretched = estimator_checks_generator(adapted(**options))
    for (transformer, check), (twin, twin_check) in zip(plain, stretched, strict=True):
        if check.func.__name__ == "check_array_api_input":
            continue  # the engine is NumPy only, and does not claim otherwise
        with warnings.catch_warnings(action="ignore"):
            try:
                check(transformer)
            except Exception as error:
                if not any("too short" in text for text in causes(error)):
                    raise
                twin_check(twin)
