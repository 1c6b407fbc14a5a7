"""What the report of a cleaning says."""

import html
import re

import numpy as np
import pytest

from mne_robustica import ArtifactCleaner, datasets, remove_artifacts
from mne_robustica._reports import cleaning as report_module
from tests.cleaning import recordings
from tests.cleaning.recordings import fitted
from tests.helpers import LEFTOVERS, may_warn


def words(report):
    """Return the report's text, with a bar after each cell of a table."""
    page = re.sub(r"</t[dh]>", " | ", "".join(report.html))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", page)).split())


def report_of(cleaner, inst):
    cleaned = remove_artifacts(inst, cleaner=cleaner)
    return cleaned, cleaned.report()


@may_warn(*LEFTOVERS)
def test_the_report_has_the_figures_and_says_which_labels_are_the_users():
    cleaner = fitted()
    line, brain = cleaner.labels.index("line"), cleaner.labels.index("brain")
    cleaner.labels[line], cleaner.labels[brain] = "brain", "muscle"
    cleaner.bads = ["Cz"]
    cleaned, report = report_of(cleaner, recordings.eeg())
    text = words(report)
    assert f"Brain removed | {cleaned.quality['brain_removed']:.0%} |" in text
    assert f"Blinks removed | {cleaned.quality['eog_removed']:.0%} |" in text
    assert "The user's label" in text
    assert f"{line} | line | brain |" in text
    assert f"{brain} | brain | muscle |" in text
    assert "interpolated | Cz |" in text
    assert not re.search(r"\b(hum|rebuilt|glances?|pulse)\b", text, re.IGNORECASE)


@may_warn("Brain signal may")
def test_the_worst_ten_seconds_are_where_the_brain_signal_went(monkeypatch):
    simulation = datasets.simulate_eeg(duration=60.0, sfreq=128.0, artifacts=[])
    raw = simulation.raw.pick(recordings.TEN_TWENTY)
    cleaner = ArtifactCleaner(mode="components").fit(raw)
    seizure = np.sin(2 * np.pi * 4 * raw.times) * (np.abs(raw.times - 45) < 4)
    pattern = cleaner.ica_.get_components()[:, 0]
    raw[:] = raw.get_data() + 1e-4 * np.outer(pattern / np.abs(pattern).max(), seizure)
    cleaner.labels[0] = "muscle"

    pictures = {}
    add = report_module.add_picture

    def keep(report, figure, title, *rest):
        pictures[title] = figure
        add(report, figure, title, *rest)

    monkeypatch.setattr(report_module, "add_picture", keep)
    text = words(report_of(cleaner, raw)[1])
    assert "Brain signal may have been removed" in text
    start = re.search(r"in these seconds.*?from ([\d.]+) s on", text)[1]
    assert 36 <= float(start) <= 44
    removed = [x.get_ydata() for x in pictures["Worst ten seconds"].axes[1].lines]
    power = np.abs(np.fft.rfft(removed))[:, 1:].sum(axis=0)
    assert (power.argmax() + 1) / 10 == pytest.approx(4, abs=0.1)


@pytest.mark.slow
@may_warn("have no positions")
@pytest.mark.parametrize("kind", ["without_positions", "bipolar", "meg", "epochs"])
def test_any_recording_has_a_report(kind):
    recording = getattr(recordings, kind)
    text = words(report_of(fitted(recording), recording())[1])
    assert "Before and after" in text
    assert "Worst ten seconds" in text
    assert "The user's label" not in text
    assert "nan" not in re.findall(r"[a-z]+", text)
