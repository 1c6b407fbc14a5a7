"""MNE-LSL's bindings, with every use of one of its private names."""

import ctypes
from types import ModuleType
from typing import Any

from ..._extras import import_extra

_MOST_STREAMS = 1024  # that one search returns, as in MNE-LSL


def import_lsl() -> ModuleType:
    """Import the bindings. That opens no socket."""
    return import_extra("mne_lsl", "live", "The live command").lsl


def resolve_all(seconds: float) -> list[Any]:
    """List the streams in reach, each once.

    ``resolve_streams`` cannot serve: of two amplifiers with one name and source ID, it
    drops either.
    """
    functions, found = import_lsl().functions, (ctypes.c_void_p * _MOST_STREAMS)()
    count = functions.lib.lsl_resolve_all(
        ctypes.byref(found), _MOST_STREAMS, ctypes.c_double(seconds)
    )
    streams = [functions._BaseStreamInfo(found[k]) for k in range(count)]
    return list({stream.uid: stream for stream in streams}.values())
