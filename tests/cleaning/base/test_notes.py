"""A note is worded for its reader, with the times of its recording."""

import mne
import numpy as np

from mne_robustica._cleaning.base.notes import COMMAND_LINE, Note
from mne_robustica._cleaning.base.source import Source
from mne_robustica._cleaning.base.spans import Mark

INFO = mne.create_info(["a"], 100.0, "eeg")


def test_users_text_is_no_template():
    name = "{labels} {0.__class__} }"
    raw = Source.of(mne.io.RawArray(np.zeros((1, 500)), INFO))
    note = Note(
        "x", "{channels}; {faults}", {}, [name], [Mark(0, 101, "dead", (name,))]
    )
    assert note.worded(raw) == f"{name}; {name} (dead from 0.0 s to 1.0 s)"
    assert Note.of_text("x", name).worded() == name


def test_a_remedy_names_what_the_reader_has():
    note = Note("x", "Edit {labels}.")
    assert note.worded() == "Edit cleaned.cleaner."
    assert note.worded(places=COMMAND_LINE) == "Edit components.tsv."


def test_times_are_those_of_the_recording():
    note = Note("x", "{starts}", marks=[Mark(150, 160, "step")])
    raw = Source.of(mne.io.RawArray(np.zeros((1, 900)), INFO))
    epochs = Source.of(mne.EpochsArray(np.zeros((3, 1, 100)), INFO, tmin=-0.2))
    assert note.worded(raw) == "1.500 s"
    assert note.worded(raw.excerpt([(0, 100), (700, 800)])) == "7.500 s"
    assert note.worded(epochs) == "0.300 s of epoch 1"
