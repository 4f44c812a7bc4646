"""Seeded recordings whose parts are known. Arrays are ``(n_channels, n_times)``, in volts."""

from .ecg import SimulatedECG, simulate_ecg
from .emg import simulate_emg
from .mains import simulate_mains
from .motion import SimulatedMotion, simulate_motion
from .trunk import SimulatedRaw, simulate_raw

__all__ = [
    "SimulatedECG",
    "SimulatedMotion",
    "SimulatedRaw",
    "simulate_ecg",
    "simulate_emg",
    "simulate_mains",
    "simulate_motion",
    "simulate_raw",
]
