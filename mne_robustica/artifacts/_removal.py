"""The path under which earlier releases pickled the result of a cleaning."""

from .._cleaning.result import Cleaned

__all__ = ["Cleaned"]
