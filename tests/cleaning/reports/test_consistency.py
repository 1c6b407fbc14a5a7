"""No part of a report contradicts another, or the result that it describes."""

import re
import warnings

import mne
import numpy as np
import pytest

from mne_robustica import ArtifactCleaner, datasets, remove_artifacts
from mne_robustica._cleaning.kinds import kind_words
from tests.cleaning import recordings as simulated
from tests.cleaning.recordings import fitted
from tests.cleaning.reports.pages import (
    catch_pictures,
    overview,
    plain,
    table,
    words,
)

both_modes = pytest.mark.parametrize("mode", ["targeted", "components"])
REMAINS = {"eog": "Blinks remain", "ecg": "heartbeat remains", "line": "noise remains"}


def numbers(text):
    return [int(x) for x in re.findall(r"\d+", text)]


@pytest.fixture
def checked(monkeypatch):
    """Give a function that cleans, checks the report, and returns the kinds' rows."""

    def check(inst, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are read in the report
            cleaned = remove_artifacts(inst, **options)
        pictures = catch_pictures(monkeypatch)
        report = cleaned.report()
        rows = {row[0]: row[1:] for row in table(report, "Artifact", "Components")}
        warned = " ".join(row[0] for row in table(report, "Warnings"))
        check_kinds(cleaned, rows, warned)
        check_components(cleaned, report, pictures, warned)
        check_signals(cleaned, inst, rows, pictures)
        check_costs(cleaned, report, warned)
        return cleaned, rows

    return check


def check_kinds(cleaned, rows, warned):
    for kind, own in kind_words().items():
        components, done, measured = rows[own.title]
        share = cleaned.quality[f"{kind}_removed"]
        is_treated = kind in cleaned.repairs.description
        assert done.startswith("Not treated") != is_treated
        labelled = re.match(r"[\d, ]*", components)[0]
        assert numbers(labelled) == cleaned.removed.get(kind, [])
        assert not ("no component" in done and numbers(labelled))
        if share > 0.005:
            assert f" {share:.0%} of " in measured
            assert ("side effect" in measured) != is_treated
            assert ("removed" in measured) == is_treated
        else:
            assert "%" not in measured
        for left in re.findall(rf"{REMAINS.get(kind, '^$')}, at (\d+)%", warned):
            assert np.isnan(share) or 100 * share <= 101 - int(left)
        if is_treated or share > 0.005:  # a notebook has the metric without the row
            assert "can fall without a component" in plain(cleaned._repr_html_())


def check_components(cleaned, report, pictures, warned):
    """Each is in one place, under one name, and the counts add up."""
    labels, text = cleaned.cleaner.labels, words(report)
    named = {int(row[0]): row[1] for row in table(report, "Component", "Label")}
    spared = [k for k, name in named.items() if name.endswith(", spared")]
    assert {*cleaned.spared} <= {*spared}
    assert all(labels[k] == "brain" for k in spared)
    assert {k: named[k] for k in named if k not in spared} == {
        k: label for k, label in enumerate(labels) if label != "brain"
    }
    assert not any("brain" in name for name in named.values())
    assert {x for x in pictures if x.startswith("Component ")} == {
        f"Component {k}: {name}" for k, name in named.items()
    }
    for k, name in named.items():
        caption = pictures[f"Component {k}: {name}"][1]
        is_said_removed = caption.startswith(("Removed", "Subtracted"))
        assert is_said_removed == (labels[k] in cleaned.repairs.description)
    assert sorted([*named, *overview(pictures)]) == list(range(len(labels)))

    total, *counts = numbers(re.search(r"Of \d+ components.*?as brain", text)[0])
    assert total == sum(counts) == len(labels)
    assert counts[0] == len(cleaned.reasons)
    assert counts[-1] == len(labels) - len(named)
    for own in re.findall(r"omponent ([\d, ]+) (?:was|repeats.*?and is) kept", warned):
        assert not {*numbers(own)} & {*cleaned.reasons}


def check_signals(cleaned, inst, rows, pictures):
    """The table, the timeline and the captions tell what happened to the samples."""
    picks = cleaned.cleaner.ica_.ch_names
    before, after = inst.get_data(picks), cleaned.inst.get_data(picks)
    is_changed = (np.abs(after - before) > 1e-6 * before.std(-1, keepdims=True)).any()
    acted = {
        title
        for title, (_, done, _) in rows.items()
        if not done.startswith(("Not treated", "Marked as"))
    }
    marked = {title for title in rows if rows[title][1].startswith("Marked as")}
    assert acted or not is_changed
    captions = " ".join(caption or "" for _, caption in pictures.values())
    assert ("No artifact was removed" in captions) == (not acted)
    assert ("Blue shows" in captions) == bool(acted)
    assert ("Red spans" in captions) == bool(marked)
    assert acted or not any(title.startswith("Worst") for title in pictures)
    drawn = pictures["Repairs"][0].axes[0].get_yticklabels() if acted | marked else []
    assert {label.get_text() for label in drawn} == acted | marked

    channels = rows.get("Bad channels", ["", ""])[1]
    whole = channels.partition("for a time")[0]
    for name in cleaned.interpolated:
        assert name in channels
        assert (name in whole) == (name in cleaned.cleaner.bads)
    for title, (figure, _) in pictures.items():
        if title.startswith(("Before and after", "Worst")):
            names = {label.get_text() for label in figure.axes[0].get_yticklabels()}
            assert not names & {*cleaned.inst.info["bads"]}


def check_costs(cleaned, report, warned):
    rows = {
        row[0]: row[1:] for row in table(report, "", "Brain removed (brain_removed)")
    }
    signs = "Brain signal may have been removed", "changes the topographies"
    for k, name in enumerate(("brain_removed", "brain_error")):
        share, limit = cleaned.quality[name], numbers(rows["When to worry"][k])[0]
        expected = "Not measured" if np.isnan(share) else f"{share:.0%}"
        assert rows["Here"][k].startswith(expected)
        assert (signs[k] in warned) == (100 * share > limit)


@both_modes
def test_a_simulated_recording(checked, mode):
    checked(simulated.eeg(), cleaner=fitted(mode=mode))


def test_a_metric_that_fell_with_another_kind_is_a_side_effect(checked):
    cleaner = fitted(mode="components")
    cleaner.labels = ["muscle" if x == "line" else x for x in cleaner.labels]
    cleaned, rows = checked(simulated.eeg(), cleaner=cleaner)
    assert cleaned.quality["line_removed"] > 0.3
    assert rows["Line noise"][1].startswith("Not treated")
    assert "side effect" in rows["Line noise"][2]


def test_a_recording_that_is_left_as_it_was(checked):
    cleaner = fitted(mode="components")
    cleaner.labels = ["brain"] * len(cleaner.labels)
    _, rows = checked(simulated.eeg(), cleaner=cleaner)
    assert rows["Eyes (EOG)"][0].startswith("kept by the user")


def test_a_component_whose_artifact_is_not_in_the_data(checked):
    calm = datasets.simulate_eeg(duration=40.0, sfreq=160.0, artifacts=[], rng=0).raw
    calm.pick(simulated.eeg().ch_names).crop(0, 10)
    _, rows = checked(calm, cleaner=fitted())
    assert "it has a component, but no repair" in rows["Eyes (EOG)"][1]


@both_modes
def test_channels_that_fail_throughout_or_for_a_time(checked, mode):
    raw = simulated.eeg()
    raw["P4"] = 3e-4 * np.random.default_rng(0).normal(size=raw.n_times)
    raw["C3", 1600:1920] = 0
    _, rows = checked(raw, mode=mode)
    if mode == "targeted":
        pattern = r"Interpolated throughout: P4\. .* for a time: C3 \([23]\.\d s\)\."
        assert re.fullmatch(pattern, rows["Bad channels"][1])


@both_modes
def test_kinds_that_were_not_asked_for(checked, mode):
    raw = simulated.eeg()
    _, rows = checked(raw, cleaner=ArtifactCleaner(["line"], mode).fit(raw))
    assert rows["Eyes (EOG)"][0].startswith("spared")
    assert "not among the kinds" in rows["Eyes (EOG)"][1]


@pytest.mark.slow
@both_modes
@pytest.mark.parametrize("pattern", ["labs/*_raw.fif", "icu/*.edf", "meg/*_raw.fif"])
def test_real_recordings(checked, recordings, pattern, mode):
    files = sorted(recordings.glob(pattern))
    assert files
    for file in files:
        checked(mne.io.read_raw(file, preload=True, verbose="error"), mode=mode)


@pytest.mark.slow
@both_modes
@pytest.mark.parametrize("subject", [1, 3, 9, 21])
def test_real_recordings_of_64_channels(checked, real_data, subject, mode):
    checked(datasets.load_eegbci(subject, 3), mode=mode)
