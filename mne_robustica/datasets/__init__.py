"""Public recordings from PhysioNet, and simulated ones with known sources."""

from ._physionet import load_eegbci, load_ludb, load_ptb
from ._simulate_ecg import simulate_ecg
from ._simulate_eeg import simulate_eeg
from ._simulate_meg import simulate_meg

__all__ = [
    "load_eegbci",
    "load_ludb",
    "load_ptb",
    "simulate_ecg",
    "simulate_eeg",
    "simulate_meg",
]
