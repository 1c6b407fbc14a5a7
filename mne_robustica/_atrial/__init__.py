"""Atrial activity in an ECG. Start reading at ``extract.py``."""
