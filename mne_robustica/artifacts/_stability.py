"""The path under which version 0.1 pickled the result of ``assess_stability``."""

from .._ica.stability import Stability

__all__ = ["Stability"]
