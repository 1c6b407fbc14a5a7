"""The review figure, driven by synthetic clicks and keys."""

import gc

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from matplotlib.backend_bases import KeyEvent, MouseButton, MouseEvent
from numpy.testing import assert_allclose

from mne_robustica import ArtifactCleaner, datasets
from mne_robustica._cleaning.base.source import Source
from mne_robustica._cleaning.cleaner import decisions_of
from mne_robustica._cleaning.run.preview import Preview
from tests.cleaning import recordings
from tests.cleaning.recordings import cleaned_data, fitted
from tests.helpers import may_warn


def plot(cleaner, inst, **options):
    figure = cleaner.plot(inst, show=False, **options)
    figure.canvas.draw_idle = lambda: None  # drawing is slow, and tested apart
    gc.collect()  # the figure alone must keep its callbacks alive
    return figure


def texts(figure):
    return [text.get_text() for text in figure.texts if text.get_visible()]


def titles(figure):
    """Return the titles in view, by component."""
    return {
        int(text.get_text().split(":")[0]): text
        for text in figure.texts
        if text.get_visible() and text.get_fontweight() == "bold"
    }


def click(figure, text, button=MouseButton.LEFT):
    x, y = text.get_transform().transform(text.get_position())
    for name in ("button_press_event", "button_release_event"):
        event = MouseEvent(name, figure.canvas, x + 2, y - 2, button)
        figure.canvas.callbacks.process(name, event)


def press(figure, key):
    event = KeyEvent("key_press_event", figure.canvas, key)
    figure.canvas.callbacks.process(event.name, event)


def button(figure, name):
    return next(t for axes in figure.axes for t in axes.texts if name in t.get_text())


def trace_axes(figure):
    return next(axes for axes in figure.axes if axes.get_label() == "traces")


def traces(figure, name):
    """Return the times, and one channel before and after."""
    axes = trace_axes(figure)
    names = [label.get_text() for label in axes.get_yticklabels()]
    before, after = (axes.lines[names.index(name) + k] for k in (0, len(names)))
    return before.get_xdata(), before.get_ydata(), after.get_ydata()


def courses(figure, component):
    """Return the name of a component's row, its times, and it before and after."""
    (axes,) = [axes for axes in figure.axes if axes.get_label() == "courses"]
    names = [label.get_text() for label in axes.get_yticklabels()]
    row = [int(name.split(":")[0]) for name in names].index(component)
    values = [axes.lines[0].get_xdata(), *(line.get_ydata() for line in axes.lines)]
    return names[row], *(x.reshape(len(names), -1)[row, :-1] for x in values)


def test_the_time_courses_are_mnes_sources_and_follow_the_view_and_the_page():
    cleaner, raw = fitted(mode="components"), recordings.eeg()
    figure = plot(cleaner, raw, start=5)
    sources = cleaner.ica_.get_sources(raw.filter(1, None)).get_data()
    for key, start in (("right", 15), ("down", 15), ("left", 5)):
        press(figure, key)
        for k, title in titles(figure).items():
            name, times, before, _ = courses(figure, k)
            assert (name, times[0]) == (title.get_text(), start)
            expected = sources[k, 160 * start : 160 * (start + 10)]
            assert np.corrcoef(before, expected)[0, 1] > 0.999


def test_a_time_course_shows_what_its_label_does():
    cleaner = fitted(mode="components")
    figure, k = plot(cleaner, recordings.eeg()), cleaner.labels.index("eog")
    _, _, before, after = courses(figure, k)
    assert np.ptp(after) < 0.01 * np.ptp(before)
    click(figure, titles(figure)[k], MouseButton.RIGHT)
    name, _, before, after = courses(figure, k)
    assert name == f"{k}: brain"
    np.testing.assert_allclose(after, before, atol=1e-3)


def test_an_artifact_that_is_kept_comes_before_the_brain_under_its_kind():
    raw = recordings.eeg()
    cleaner = ArtifactCleaner(["line"], "components").fit(raw)
    figure = plot(cleaner, raw)
    names = [text.get_text().split(": ")[1] for text in titles(figure).values()]
    assert names[0] == "line"
    assert names.index("eog, spared") < names.index("brain")
    title = list(titles(figure).values())[names.index("eog, spared")]
    click(figure, title)
    assert title.get_text().endswith(": eog (your label)")
    click(figure, title, MouseButton.RIGHT)
    assert title.get_text().endswith(": eog, spared")


@pytest.mark.parametrize("mode", ["targeted", "components"])
def test_a_click_changes_the_label_and_the_traces(mode):
    cleaner, raw = fitted(mode=mode), recordings.eeg()
    labels, blinks = cleaner.labels, cleaner.labels.index("eog")
    proposed, figure = list(labels), plot(cleaner, raw)
    _, before, after = traces(figure, "Fp1")
    assert np.ptp(after) < 0.5 * np.ptp(before)

    click(figure, titles(figure)[blinks], MouseButton.RIGHT)
    assert cleaner.labels is labels
    assert labels == [*proposed[:blinks], "brain", *proposed[blinks + 1 :]]
    assert titles(figure)[blinks].get_text() == f"{blinks}: brain (your label)"
    assert np.ptp(traces(figure, "Fp1")[2]) > 0.8 * np.ptp(before)

    click(figure, titles(figure)[blinks])
    assert labels == proposed
    np.testing.assert_allclose(traces(figure, "Fp1")[2], after)
    np.testing.assert_array_equal(raw.get_data(), recordings.eeg().get_data())


def test_clicks_go_through_all_labels():
    cleaner = fitted(mode="components")
    cleaner.labels = tuple(cleaner.labels)
    figure, k = plot(cleaner, recordings.eeg()), cleaner.labels.index("brain")
    seen = []
    for _ in range(5):
        click(figure, titles(figure)[k])
        seen.append(cleaner.labels[k])
    assert seen == ["eog", "ecg", "muscle", "line", "brain"]


def test_the_pages_show_each_component_once_and_artifacts_first():
    cleaner = fitted(mode="components")
    figure, table = plot(cleaner, recordings.eeg()), cleaner.to_data_frame()
    shown = []
    for page in (1, 2, 3):
        words = " ".join(" ".join(texts(figure)).split())
        assert f"Page {page} of 3" in words
        assert all(table["reason"][k][:40] in words for k in titles(figure))
        shown += titles(figure)
        last = list(titles(figure).items())[-1]
        click(figure, button(figure, "Next"))
    assert sorted(shown) == list(table.index)
    is_brain = [cleaner.labels[k] == "brain" for k in shown]
    assert is_brain == sorted(is_brain)

    press(figure, "up")  # round to the last page
    click(figure, last[1])
    assert cleaner.labels[last[0]] == "eog"


def test_other_clicks_change_nothing():
    cleaner = fitted(mode="components")
    figure = plot(cleaner, recordings.eeg())
    last_card = list(titles(figure).values())[-1]
    click(figure, last_card, MouseButton.MIDDLE)
    click(figure, trace_axes(figure).text(0.5, 0, ""))
    figure.canvas.widgetlock(cleaner)  # as while zooming
    click(figure, last_card)
    figure.canvas.widgetlock.release(cleaner)
    press(figure, "up")
    assert not last_card.get_visible()
    click(figure, last_card)
    assert cleaner.labels == fitted(mode="components").labels


def test_the_view_moves_through_the_recording_and_stops_at_its_ends():
    figure = plot(fitted(mode="components"), recordings.eeg(), start=15)
    starts = []
    for key in ("right", "right", "right", "left", "left", "left", "left"):
        press(figure, key)
        starts.append(traces(figure, "Cz")[0][0])
    assert starts == [25, 30, 30, 20, 10, 0, 0]
    click(figure, button(figure, "Later"))
    assert traces(figure, "Cz")[0][0] == 10


def test_the_view_begins_where_the_artifacts_are_largest():
    raw = recordings.eeg()
    raw[:, 1600:3200] = 3 * raw.get_data(start=1600, stop=3200)
    assert traces(plot(fitted(mode="components"), raw), "Cz")[0][0] == 10


@pytest.mark.parametrize("kind", ["eeg", "epochs"])
def test_the_traces_are_what_apply_returns(kind):
    recording = getattr(recordings, kind)
    cleaner, inst = fitted(recording), recording()
    cleaner.bads = ["C3"]
    figure = plot(cleaner, inst, start=23.3)
    whole = cleaned_data(cleaner, inst)
    whole = np.hstack(list(whole)) if kind == "epochs" else whole
    for name, row in (("Fp1", 0), ("T7", 7), ("C3 (bad)", 8)):
        times, _, after = traces(figure, name)
        expected = whole[row, np.round(times * 160).astype(int)]
        assert np.corrcoef(after, expected)[0, 1] > 0.999


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "n_maps"),
    [("without_positions", 0), ("bipolar", 0), ("meg", 8), ("epochs", 8)],
)
def test_any_recording_can_be_reviewed(kind, n_maps):
    recording = getattr(recordings, kind)
    cleaner = fitted(recording)
    figure, k = plot(cleaner, recording()), cleaner.labels.index("line")
    figure.canvas.draw()
    assert sum(len(axes.images) for axes in figure.axes) == n_maps
    assert sum(len(axes.containers) for axes in figure.axes) == 8 - n_maps
    click(figure, titles(figure)[k])
    assert cleaner.labels[k] == "brain"
    assert trace_axes(figure).lines


def test_bad_spans_are_left_blank():
    raw = recordings.eeg().crop(2, None)
    raw.set_annotations(mne.Annotations([4, 10], [1, 25], "BAD_moved"))
    raw[:, 650:790] = np.nan
    figure = plot(fitted(), raw, start=0)
    times, before, after = traces(figure, "Fp1")
    for values in (before, after, *courses(figure, 0)[2:]):
        np.testing.assert_array_equal(np.isnan(values), (times >= 4) & (times < 5))
    press(figure, "right")
    assert np.isnan(traces(figure, "Fp1")[2]).all()
    figure.canvas.draw()


def test_a_short_recording_with_odd_names_is_drawn():
    raw = recordings.without_positions().pick(range(4))
    raw.rename_channels({"E0": r"$\frac$", "E1": "<b>"})
    cleaner = ArtifactCleaner().fit(raw)
    figure = plot(cleaner, raw.crop(0, 3))
    figure.canvas.draw()
    assert len(traces(figure, "<b>")[0]) == raw.n_times


def test_an_old_figure_does_not_relabel_a_new_fit():
    cleaner, raw = fitted(mode="components"), recordings.eeg()
    figure = plot(cleaner, raw)
    labels = list(cleaner.fit(raw.crop(0, 20)).labels)
    click(figure, titles(figure)[0])
    assert cleaner.labels == labels
    assert "Call plot again" in trace_axes(figure).texts[0].get_text()


def test_bad_input_is_refused_before_a_window_opens():
    raw = recordings.eeg()
    for start in (-1, 40, np.nan, "3"):
        with pytest.raises(ValueError, match="start must be a time from 0 to 40 s"):
            fitted().plot(raw, start=start)
    with pytest.raises(RuntimeError, match="Call fit first"):
        ArtifactCleaner().plot(raw)
    with pytest.raises(ValueError, match="Cz"):
        fitted().plot(raw.drop_channels("Cz"))
    assert not plt.get_fignums()


@may_warn("remain", "brain", "gross", "fail for a time", "are bad")
def test_a_view_finds_no_sweat_where_the_whole_recording_has_none(real_data):
    raw = datasets.load_eegbci(3, 3)
    cleaner = ArtifactCleaner(mode="components").fit(raw)
    preview = Preview(lambda: decisions_of(cleaner), Source.of(raw))
    expected = cleaner.ica_.apply(raw.copy()).filter(1, None).get_data()
    for first in range(20 * 160, 100 * 160, 1600):
        after = preview.view(first).channels[1]
        assert_allclose(after, expected[:, first : first + 1600], atol=1e-6)
