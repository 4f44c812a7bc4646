import numpy as np
import pytest

from neo_io import guess_channel_type
from neo_io.units import parse_unit, to_si


@pytest.mark.parametrize(
    ("spellings", "factor", "si"),
    [
        (["µV", "μV", "uV", "UV", "microvolts", "ÂµV", "µVolt", "[uV]"], 1e-6, "V"),
        (["mV", "mv", "MV", "millivolts"], 1e-3, "V"),
        (["V", " Volt", "Volts"], 1, "V"),
        (["g", "G"], 9.80665, "m/s**2"),
        (["m/s^2", "m/(s^2)", "m/s²", "m/s2", "m/s/s"], 1, "m/s**2"),
        (["deg/s", "°/s", "DEG/S", "dps"], np.pi / 180, "rad/s"),
        (["Nmm", "N.mm", "N*mm"], 1e-3, "m*N"),
        (["cmH2O", "CMH2O", "cm H2O"], 98.0665, "Pa"),
        (["uS", "microsiemen"], 1e-6, "S"),
        (["pA"], 1e-12, "A"),
        (["Pa"], 1, "Pa"),
        (["1"], 1, "dimensionless"),
        (["DegC", "°C"], 1, "degC"),
    ],
)
def test_spellings(spellings, factor, si):
    for spelling in spellings:
        found, unit = to_si(parse_unit(spelling))
        assert (found, unit.dimensionality.string) == (pytest.approx(factor), si), spelling


@pytest.mark.parametrize("spelling", [None, "", "a.u.", "Cycle(s)", "NA", "/", "__import__('os')"])
def test_unknown_spellings(spelling):
    assert parse_unit(spelling) is None


@pytest.mark.parametrize(
    ("ch_type", "cases"),
    [
        ("emg", ["BRACHIORAD. RT", "TA_L", "EMGdi", "sEMG1", "R.Med.Hams", "LeftBíceps", "RSOL"]),
        ("emg", ["Biceps load: EMG 1", ("Recto Femoral", "mV"), ("EMG", "counts")]),
        ("ecg", ["EKG - ERS100C", "ECG_LL-RA", "aVR", "EKG 11: EMG 1", ("V1", "mV")]),
        ("eeg", ["EEG Fpz-Cz", ("Cz", "uV")]),
        ("misc", ["EMG 01: ACC X", "Biceps force", "F1X", "EMG_Status1", ("TA", "N")]),
        ("misc", [("EMG 3", "g"), ("RTIB", "mm"), ("EMG trigger", "V"), "Trigger box: Analog"]),
        ("stim", ["Status", "Event marker", "STI 014"]),
        ("gsr", [("EDA", "microsiemens")]),
        (None, ["A1", "Channel 3", "RA-LL", ("Fz", "V"), ("V1", "V"), ("Biceps", "local_flux")]),
    ],
)
def test_channel_types(ch_type, cases):
    for case in cases:
        assert guess_channel_type(*([case] if isinstance(case, str) else case)) == ch_type, case
