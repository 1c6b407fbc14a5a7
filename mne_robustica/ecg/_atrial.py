"""The path under which version 0.1 pickled atrial activity, and its function."""

from .._atrial.extract import AtrialActivity, extract_atrial_activity

__all__ = ["AtrialActivity", "extract_atrial_activity"]
