"""The README's examples run as they are printed."""

import re
from pathlib import Path

import mne
import numpy as np

from mne_robustica import datasets
from tests.helpers import LEFTOVERS, may_warn

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")
FIRST, SECOND = re.findall(r"```python\n(.*?)```", README, re.DOTALL)


@may_warn(*LEFTOVERS, "Blinks remain")  # the second overrules a label
def test_the_examples_clean_simulated_eeg():
    exec(FIRST + SECOND, names := {})
    truth = datasets.simulate_eeg(artifacts=()).raw.get_data("eeg")
    given, cleaned = (x.get_data("eeg") for x in (names["raw"], names["cleaned"].inst))
    assert np.std(cleaned - truth) < 0.2 * np.std(given - truth)


@may_warn(*LEFTOVERS, "Blinks remain", "have steps")
def test_the_first_keeps_a_real_evoked_response(recordings):
    raw = mne.io.read_raw(recordings / "labs" / "eeglab_raw.fif")
    exec(FIRST.replace("datasets.simulate_eeg().raw", "own"), names := {"own": raw})
    assert names["cleaned"].quality["eog_removed"] > 0.6
    events, _ = mne.events_from_annotations(raw, {"square": 1})
    before, after = (
        mne.Epochs(x, events, tmax=0.8, reject_by_annotation=False).average().data
        for x in (raw, names["cleaned"].inst)
    )
    assert np.linalg.norm(after - before) < 0.1 * np.linalg.norm(before)
