"""Records in PhysioNet's WFDB format."""
