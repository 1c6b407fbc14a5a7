"""The components mode, against artifacts that the tests put in."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.eeg_data import (
    MONTAGES,
    on_montage,
)
from benchmarks.patients import bump
from benchmarks.planted import in_band
from mne_robustica import datasets, read_ica, remove_artifacts
from tests.cleaning.cases import (
    as_meg,
    error_left,
    nameless,
    numbered,
    share_removed,
)
from tests.helpers import (
    LEFTOVERS,
    as_epochs,
    as_raw,
    clean_and_listen,
    correlations,
    k_complexes,
    may_warn,
    mixture,
    sources_of,
    spike_waves,
)

SOURCE_OF = {"eog": "blink", "ecg": "heartbeat", "muscle": "muscle", "line": "line"}


def bare(raw):
    return raw.copy().pick("eeg").set_montage(None)


@may_warn("MEG has no model")
@pytest.mark.parametrize("form", [lambda raw: raw, as_epochs, as_meg, bare, nameless])
def test_each_artifact_is_found_and_removed(simulated, form):
    raw, sources, truth = simulated
    inst = form(raw)
    before = inst.get_data().copy()
    cleaned = remove_artifacts(inst, mode="components")
    assert_array_equal(inst.get_data(), before)
    found = sources_of(cleaned.ica, inst)
    for kind, name in SOURCE_OF.items():
        (k,) = cleaned.removed[kind]
        assert correlations(sources.get_data(name), found[k]) > 0.9
        assert cleaned.reasons[k]
    assert error_left(inst, cleaned.inst, form(truth)) < 0.15


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", [lambda raw: raw, nameless])
def test_clean_data_stay_as_they_are(seed, form):
    raw = form(datasets.simulate_eeg(duration=40, artifacts=(), rng=seed).raw)
    cleaned = remove_artifacts(raw, mode="components")
    assert cleaned.removed == {kind: [] for kind in SOURCE_OF}
    assert_array_equal(cleaned.inst.get_data(), raw.get_data())


def test_white_laplacian_sources_are_no_artifacts():
    sources, mixing = mixture()
    assert not remove_artifacts(
        as_raw(1e-5 * mixing @ sources), mode="components"
    ).ica.exclude


def test_only_the_kinds_asked_for_go(simulated):
    cleaned = remove_artifacts(simulated[0], "line", mode="components")
    assert list(cleaned.removed) == ["line"]
    assert len(cleaned.ica.exclude) == 1
    with pytest.raises(ValueError, match=r"kinds must be one of.*'blink'"):
        remove_artifacts(simulated[0], ["blink"], mode="components")


def test_drifts_and_bad_spans_are_kept_but_not_fitted(simulated):
    raw, _, truth = simulated
    drift = 1e-3 * np.outer(np.linspace(-1, 1, 34), np.sin(0.1 * raw.times))
    data = raw.get_data() + drift
    data[3, 2000:2100] = np.nan
    drifting = mne.io.RawArray(
        data, mne.create_info(raw.ch_names, 250, raw.get_channel_types())
    )
    drifting.set_annotations(mne.Annotations([7.9], [0.6], "BAD"))
    cleaned = remove_artifacts(drifting, mode="components")
    assert all(cleaned.removed.values())
    assert cleaned.inst.info["highpass"] == 0
    assert np.isnan(cleaned.inst.get_data()).sum() == 100
    assert correlations(cleaned.inst.get_data("O1")[0], drift[29]) > 0.95
    late = [x.copy().crop(12, 36) for x in (raw, cleaned.inst.filter(1, None), truth)]
    assert error_left(*(x.pick("Fp1") for x in late)) < 0.25


def test_the_saved_decomposition_repeats_the_cleaning(simulated, tmp_path):
    cleaned = remove_artifacts(simulated[0], mode="components")
    cleaned.ica.save(tmp_path / "x-ica.fif")
    again = read_ica(tmp_path / "x-ica.fif").apply(simulated[0].copy())
    assert_allclose(again.get_data(), cleaned.inst.get_data(), atol=1e-13)


def test_data_without_eeg_or_meg_are_refused():
    with pytest.raises(ValueError, match="no EEG or MEG channels"):
        remove_artifacts(datasets.simulate_ecg().raw, mode="components")


def test_the_report_gives_reasons_and_keeps_names_as_text(simulated, tmp_path):
    hostile = {"EOG": "<script>x", "ECG": "<img src=x>", "Fp1": r"$\bad$"}
    cleaned = remove_artifacts(
        simulated[0].copy().rename_channels(hostile), mode="components"
    )
    cleaned.report("<b>title").save(tmp_path / "x.html", open_browser=False)
    html = (tmp_path / "x.html").read_text(encoding="utf-8")
    assert all(f"Component {k}" in html for k in cleaned.ica.exclude)
    assert "Before and after" in html
    assert "beats in &lt;img src=x&gt;" in html
    assert not any(text in html for text in ("<script>x", "<img src=x>", "<b>title"))


@pytest.mark.parametrize("start", [-0.2, 0.0])
def test_epochs_whose_baseline_is_there_or_cropped_away(simulated, start):
    events = mne.make_fixed_length_events(simulated[0], start=1, duration=1.2)
    epochs = mne.Epochs(simulated[0], events, tmax=1.0, preload=True).crop(start)
    cleaned = remove_artifacts(epochs, mode="components")
    assert cleaned.removed["eog"]
    if start:
        assert_allclose(
            cleaned.inst.get_data("eeg")[..., :51].mean(axis=2), 0, atol=1e-15
        )


@pytest.mark.parametrize("kind", ["seeg", "ecog"])
@pytest.mark.parametrize("every", [0.9, 3])
def test_nothing_inside_the_skull_is_an_eye_a_heart_or_a_muscle(kind, every):
    sources, mixing = mixture(16, 12000)
    sources[:12] = np.cumsum(sources[:12], axis=1) / 5
    sources[12:] = (
        3 * in_band(sources[12:], 200, 30, 90) * (np.arange(12000) % 800 < 200)
    )
    data = 1e-5 * mixing @ in_band(sources, 200, 1, 95)
    data[:4] += 600e-6 * np.outer(
        [1, 0.8, 0.6, 0.4], spike_waves(np.arange(12000) / 200, every)
    )
    cleaned, _ = clean_and_listen(
        as_raw(data + 1e-6 * mixture(16, 12000, 1)[0], kind), mode="components"
    )
    assert not cleaned.ica.exclude


@may_warn(*LEFTOVERS, "Blinks remain")
@pytest.mark.parametrize("montage", [*MONTAGES, "numbered"])
@pytest.mark.parametrize(
    ("centre", "width", "wave", "every"),
    [
        ("F7", 0.04, spike_waves, 3),
        ("Fp2", 0.04, spike_waves, 3),
        ("AFz", 0.06, spike_waves, 2),
        ("T8", 0.04, spike_waves, 1),
        ("Fz", 0.07, k_complexes, 5),
    ],
)
@pytest.mark.slow
def test_brain_events_are_not_artifacts(
    eyes_closed, montage, centre, width, wave, every
):
    if montage == "numbered" and wave is k_complexes:
        pytest.skip("without places, a K-complex can have the shape of a blink")
    added = 250e-6 * np.outer(
        bump(eyes_closed, centre, width), wave(eyes_closed.times, every)
    )
    derive = numbered if montage == "numbered" else lambda x: on_montage(x, montage)
    assert share_removed(eyes_closed, added, derive) < 0.25
