"""Seeded recordings whose parts are known. Arrays are ``(n_channels, n_times)``, in volts."""

from .ecg import SimulatedECG, simulate_ecg
from .emg import simulate_emg
from .mains import simulate_mains
from .trunk import SimulatedRaw, simulate_raw

__all__ = [
    "SimulatedECG",
    "SimulatedRaw",
    "simulate_ecg",
    "simulate_emg",
    "simulate_mains",
    "simulate_raw",
]
