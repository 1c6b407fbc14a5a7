"""Artifact removal. Import from ``mne_robustica``."""
