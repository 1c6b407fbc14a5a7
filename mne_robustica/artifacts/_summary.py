"""The path under which earlier releases pickled the excerpts for a report."""

from .._cleaning.summary import Summary

__all__ = ["Summary"]
