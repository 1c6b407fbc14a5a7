"""What the report of a cleaning says."""

import re

import mne
import numpy as np
import pytest

from mne_robustica import ArtifactCleaner, datasets, remove_artifacts
from tests.cleaning import recordings
from tests.cleaning.recordings import fitted
from tests.cleaning.reports.pages import catch_pictures, table, words
from tests.helpers import LEFTOVERS, may_warn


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
    assert f"Blinks removed: {cleaned.quality['eog_removed']:.0%} of" in text
    assert "The user's label" in text
    assert f"{line} | line | brain |" in text
    assert f"{brain} | brain | muscle |" in text
    assert "Interpolated throughout: Cz." in text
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

    pictures = catch_pictures(monkeypatch)
    text = words(report_of(cleaner, raw)[1])
    figure, caption = pictures["Worst ten seconds"]
    assert "Brain signal may have been removed" in text
    start = re.search(r"in these seconds.*?from ([\d.]+) s on", caption)[1]
    assert 36 <= float(start) <= 44
    removed = [x.get_ydata() for x in figure.axes[1].lines]
    power = np.abs(np.fft.rfft(removed))[:, 1:].sum(axis=0)
    assert (power.argmax() + 1) / 10 == pytest.approx(4, abs=0.1)


@may_warn(*LEFTOVERS)
def test_an_edit_after_the_cleaning_does_not_reach_its_report():
    cleaned, report = report_of(fitted(mode="components"), recordings.eeg())
    cleaned.cleaner.labels[:] = ["muscle"] * len(cleaned.cleaner.labels)
    assert words(cleaned.report()) == words(report)


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize("mode", ["targeted", "components"])
def test_the_rank_is_given_as_mne_takes_it(mode):
    cleaned, report = report_of(fitted(mode=mode), recordings.eeg())
    text = words(report)
    assert f"Pass rank={{'eeg': {cleaned.rank['eeg']}}}," in text
    assert ("cleaner.apply(forward)" in text) == (mode == "components")


@may_warn(*LEFTOVERS, "Brain signal may")
def test_a_spared_artifact_is_never_called_brain(real_data):
    raw = datasets.load_eegbci(3, 3).crop(0, 60)
    with mne.utils.catch_logging("info") as log:
        cleaned = remove_artifacts(raw, mode="components", n_components=20)
    logged = log.getvalue()
    k = next(k for k, reason in cleaned.spared.items() if "beats" in reason)
    assert cleaned.cleaner.labels[k] == "brain"
    assert f"component {k} 'ecg, spared'" in logged
    assert "'brain':" not in logged
    assert f"Component {k}: ecg, spared" in words(cleaned.report())
    figure = cleaned.cleaner.plot(raw, show=False)
    assert f"{k}: ecg, spared" in [text.get_text() for text in figure.texts]

    cleaned.cleaner.labels[k] = "ecg"
    report = report_of(cleaned.cleaner, raw)[1]
    assert table(report, "Component", "The cleaner's label") == [
        [str(k), "ecg, spared", "ecg"]
    ]
    assert "was brain" not in words(report)


@may_warn(*LEFTOVERS, "fail for a time")
def test_a_failing_electrode_is_named_and_shown_when_it_fails():
    raw = recordings.eeg()
    noise = 5e-4 * np.random.default_rng(0).normal(size=480)
    raw["C3", 3700:4180] = raw.get_data("C3")[:, 3700:4180] + noise
    raw.rename_channels({"C3": "<b>C3"})
    cleaned = remove_artifacts(raw, mode="components")
    report = cleaned.report()
    pattern = r"electrode, spared.{0,40}Left in: it is <b>C3 alone.*?from (\d+) s on"
    assert re.search(pattern, words(report))[1] == "20"
    assert "<b>C3" not in "".join(report.html)


@pytest.mark.slow
@may_warn("have no positions")
@pytest.mark.parametrize("kind", ["without_positions", "bipolar", "meg", "epochs"])
def test_any_recording_has_a_report(kind):
    recording = getattr(recordings, kind)
    text = words(report_of(fitted(recording), recording())[1])
    assert "Before and after" in text
    assert "Worst ten seconds" in text
    assert "Kept components" in text
    assert "The user's label" not in text
    assert "nan" not in re.findall(r"[a-z]+", text)
