import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.measures import alpha_kept, blink_reduction
from mne_robustica import datasets, read_ica, remove_artifacts
from tests.helpers import (
    LEFTOVERS,
    as_epochs,
    as_raw,
    clean_and_listen,
    correlations,
    may_warn,
    mixture,
    sources_of,
)

SOURCE_OF = {"eog": "blink", "ecg": "heartbeat", "muscle": "muscle", "line": "line"}


def error_left(before, after, truth):
    old, new, true = (x.get_data("data") for x in (before, after, truth))
    return np.linalg.norm(new - true) / np.linalg.norm(old - true)


def as_meg(raw):
    data = raw.get_data()
    data[:32] *= 1e-8
    return as_raw(data, ["mag"] * 32 + ["eog", "ecg"], raw.ch_names, 250)


def bare(raw):
    return raw.copy().pick("eeg").set_montage(None)


def nameless(raw):
    return as_raw(raw.get_data("eeg"), sfreq=250)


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


@pytest.mark.parametrize("spelling", ["{}.", "EEG {}-Ref", "{}"])
def test_a_blink_among_8_channels_however_they_are_named(simulated, spelling, capsys):
    blink = simulated[1].get_data("blink")[0]
    sources, mixing = mixture(n_times=len(blink))
    brain = 3e-6 * mixing[:, :7] @ sources[:7]
    data = brain + 150e-6 * np.outer([1, 1, 0.2, 0.2, 0.1, 0.1, 0, 0], blink)
    sites = ["FP1", "Fp2", "Fc5", "fc6", "P3", "P4", "O1", "O2"]
    names = [spelling.format(site) for site in sites]
    cleaned, _ = clean_and_listen(
        as_raw(data, names=names, sfreq=250), verbose="info", mode="components"
    )
    assert cleaned.inst.ch_names == names
    assert f"eye artifacts at {names[0]}, {names[1]}" in capsys.readouterr().out
    assert np.std(cleaned.inst.get_data() - brain) < 0.2 * np.std(data - brain)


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


@may_warn(*LEFTOVERS)
@pytest.mark.parametrize(
    ("subject", "alpha"), [(1, 0.97), (2, 0.985), (3, 0.99), (20, 0.97)]
)
@pytest.mark.slow
def test_real_blinks_go_and_alpha_stays(real_data, subject, alpha):
    raw = datasets.load_eegbci(subject, [3, 4])
    cleaned = clean_and_listen(raw, mode="components")[0].inst
    assert blink_reduction(raw, cleaned) >= 0.9
    assert alpha_kept(raw, cleaned) >= alpha


@pytest.mark.parametrize("mains", [50, 60])
def test_added_hum_falls_by_20_db(eeg, mains):
    pattern = 1e-5 * np.random.default_rng(0).standard_normal((64, 1))
    tone = np.exp(2j * np.pi * mains * eeg.times)
    humming = eeg.copy().apply_function(
        lambda x: x + pattern * tone.real, channel_wise=False
    )
    cleaned = remove_artifacts(humming, ["line"], mode="components").inst
    before, after = (np.linalg.norm(x.get_data() @ tone) for x in (humming, cleaned))
    assert after < 0.1 * before


def test_high_passed_data_are_not_all_muscle(simulated):
    gamma = simulated[2].copy().filter(20, 70)
    assert not remove_artifacts(gamma, mode="components").removed["muscle"]
    with pytest.warns(RuntimeWarning, match="none is removed as muscle"):
        assert not remove_artifacts(nameless(gamma), mode="components").removed[
            "muscle"
        ]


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
