"""Records in PhysioNet's WFDB format."""

# Version 0.1 pickled the function under this path.
from .reader import read_raw_wfdb

__all__ = ["read_raw_wfdb"]
