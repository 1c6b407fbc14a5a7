"""Faults of the equipment: found, kept out of the fit, and repaired."""
