"""The path under which earlier releases pickled the excerpts for a report."""

from .._reports.summary import Summary

__all__ = ["Summary"]
