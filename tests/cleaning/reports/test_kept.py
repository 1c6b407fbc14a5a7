"""The overview of the kept components shows what a cleaning has missed."""

import re

import mne
import numpy as np
import pytest
from scipy import signal

from mne_robustica import ArtifactCleaner, remove_artifacts
from mne_robustica._reports import kept
from mne_robustica._reports.thumbnails import thumbnails
from tests.cleaning import recordings
from tests.cleaning.recordings import TEN_TWENTY, fitted
from tests.cleaning.reports.pages import catch_pictures, overview
from tests.helpers import LEFTOVERS, may_warn

pytestmark = may_warn(*LEFTOVERS, "Blinks remain")


def with_a_burst(cleaner, start):
    """Add 3 s of 17 Hz to a kept component. Return the data, and its number."""
    raw, k = recordings.eeg(), len(cleaner.labels) - 1
    assert cleaner.labels[k] == "brain"
    pattern = cleaner.ica_.get_components()[:, k]
    burst = np.sin(2 * np.pi * 17 * raw.times) * (np.abs(raw.times - start - 1.5) < 1.5)
    raw[:19] = raw.get_data("eeg") + 4e-5 * np.outer(pattern / pattern.std(), burst) / 3
    return raw, k


def test_missed_blinks_come_first(monkeypatch):
    cleaner = fitted(mode="components")
    blinks = cleaner.labels.index("eog")
    cleaner.labels[blinks] = "brain"
    pictures = catch_pictures(monkeypatch)
    remove_artifacts(recordings.eeg(), cleaner=cleaner).report()
    lines = overview(pictures)
    assert next(iter(lines)) == blinks
    assert re.search("at Fp[12]", lines[blinks])
    shares = [float(line.split("%")[0]) for line in lines.values()]
    assert shares == sorted(shares, reverse=True)
    assert sum(shares) == pytest.approx(100, abs=1)


def test_the_course_and_the_spectrum_are_those_of_mnes_sources():
    cleaner = fitted(mode="components")
    raw, k = with_a_burst(cleaner, 24)
    cleaned = remove_artifacts(raw, cleaner=cleaner)
    activity = cleaned._context.summary.activities[k]
    source = cleaned.ica.get_sources(cleaned.inst).get_data(k)[0]
    assert activity.start == "20 s"
    np.testing.assert_allclose(activity.course, source[3200:4800], atol=0.02)
    freqs, power = signal.welch(source, 160, nperseg=320, noverlap=0)
    np.testing.assert_allclose(activity.spectrum[0], freqs)
    np.testing.assert_allclose(activity.spectrum[1][1:-1], power[1:-1], rtol=0.01)


@may_warn("have pulses", "have steps")
def test_a_glitch_is_not_what_every_component_shows():
    raw = recordings.eeg()
    raw[:19, 2400:2401] = 2e-2 * np.random.default_rng(0).normal(size=(19, 1))
    summary = remove_artifacts(raw, cleaner=fitted(mode="components"))._context.summary
    assert "10 s" not in {own.start for own in summary.activities.values()}


def test_blocks_keep_the_largest_seconds_and_average_the_spectra():
    cleaner = fitted(mode="components")
    raw, k = with_a_burst(cleaner, 24)
    whole, first, second = (
        remove_artifacts(raw.copy().crop(*span), cleaner=cleaner)._context.summary
        for span in ((0, None), (0, 19.995), (20, None))
    )
    expected = whole.activities[k]
    for old, new in ((first, second), (second, first)):
        joined = old.joined(new, 0.5, False).activities[k]
        assert np.corrcoef(joined.course, expected.course)[0, 1] > 0.99
        assert joined.variance == pytest.approx(expected.variance, rel=0.05)
        assert joined.spectrum[1][34] == pytest.approx(expected.spectrum[1][34], 0.05)


def test_of_many_components_the_largest_and_the_doubtful_are_shown(monkeypatch):
    cleaned = remove_artifacts(recordings.eeg(), cleaner=fitted())
    pictures = catch_pictures(monkeypatch)
    cleaned.report()
    order = list(overview(pictures))
    verdicts = cleaned._context.summary.verdicts
    for k in order:
        verdicts[k] = verdicts[k]._replace(evidence=0.9 * (k == order[-2]))
    monkeypatch.setattr(kept, "_LARGEST", 4)
    pictures.clear()
    cleaned.report()
    assert list(overview(pictures)) == [*order[:4], order[-2]]
    caption = pictures[f"EEG: 1 to 5 of {len(order)}"][1]
    assert f"not shown: {len(order) - 5}," in caption


@pytest.mark.parametrize("has_montage", [True, False])
def test_a_map_has_the_nose_up_and_the_left_ear_left(has_montage):
    info = recordings.eeg().pick(TEN_TWENTY).info
    if not has_montage:
        info.set_montage(None)
    maps = dict(zip(TEN_TWENTY, thumbnails(np.eye(19), info), strict=True))
    for name, is_front, is_left in (("F7", 1, 1), ("Fp2", 1, 0), ("O1", 0, 1)):
        image = maps[name].image
        row, column = np.unravel_index(np.nanargmax(image), image.shape)
        assert maps[name].largest == name
        assert (row < len(image) / 2, column < len(image) / 2) == (is_front, is_left)


@may_warn("no positions", "cannot tell the eyes", "Brain signal may")
@pytest.mark.parametrize("names", [["Fz", "Cz", "Pz", "Oz"], [r"$\frac$", *"abc"]])
def test_four_channels_in_a_line_or_nowhere_are_drawn(names):
    raw = recordings.eeg().pick(["Fz", "Cz", "Pz", "O1"]).set_montage(None)
    raw.rename_channels(dict(zip(raw.ch_names, names, strict=True)))
    epochs = mne.make_fixed_length_epochs(raw, 1.0, preload=True)
    cleaned = remove_artifacts(epochs, cleaner=ArtifactCleaner().fit(raw))
    n = cleaned.cleaner.labels.count("brain")
    assert f"EEG: 1 to {n} of {n}" in "".join(cleaned.report().html)
