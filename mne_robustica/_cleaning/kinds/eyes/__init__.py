"""Blinks and saccades."""
