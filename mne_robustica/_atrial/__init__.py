"""ECG records, and the atrial activity in them. Import from ``mne_robustica``."""
