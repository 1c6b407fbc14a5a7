"""Measure a cleaning from the data before and after, without trusting its labels."""
