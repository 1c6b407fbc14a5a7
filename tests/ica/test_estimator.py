"""RobustICA as a drop-in for MNE's class."""

import inspect
import subprocess
import sys

import mne
import numpy as np
import pytest
from matplotlib.figure import Figure
from mne.preprocessing import ICA
from numpy.testing import assert_allclose, assert_array_equal

import mne_robustica
from mne_robustica import RobustICA, datasets
from tests.helpers import as_epochs, as_raw, correlations, mixed_raw, sources_of


@pytest.fixture(scope="module")
def simulated():
    raw, sources = datasets.simulate_eeg(duration=40)
    ica = RobustICA(20).fit(raw)
    match = correlations(sources.get_data(), sources_of(ica, raw)).argmax(axis=1)
    return ica, raw, dict(zip(sources.ch_names, match.tolist(), strict=True))


@pytest.mark.parametrize("method", ["__init__", "fit", "apply", "save"])
def test_every_argument_of_mne_is_taken(method):
    ours, theirs = (
        list(inspect.signature(getattr(cls, method)).parameters)
        for cls in (RobustICA, ICA)
    )
    assert set(theirs) <= set(ours) if method == "__init__" else theirs == ours


def test_a_call_written_for_another_method_runs():
    with pytest.warns(RuntimeWarning, match="ignores method='picard'"):
        ica = RobustICA(5, method="picard", fit_params={"ortho": False}, random_state=1)
    assert ica.fit(mixed_raw()[0]).n_components_ == 5


def test_blind_fits_are_sorted_and_signed():
    raw = mixed_raw()[0]
    ica = RobustICA().fit(raw)
    shares = [
        ica.get_explained_variance_ratio(raw, components=k)["eeg"] for k in range(8)
    ]
    assert shares == sorted(shares, reverse=True)
    patterns = ica.get_components()
    assert_array_equal(patterns.max(axis=0), abs(patterns).max(axis=0))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_variance_fraction_means_what_it_does_in_mne():
    raw = mixed_raw()[0]
    for share in (0.6, 0.9, 0.99):
        expected = ICA(share, random_state=0).fit(raw).n_components_
        assert RobustICA(share).fit(raw).n_components_ == expected


def test_detectors_find_the_true_artifacts(simulated):
    ica, raw, truth = simulated
    assert ica.copy().find_bads_eog(raw)[0][0] == truth["blink"]
    assert (
        ica.copy().find_bads_ecg(raw, method="correlation")[0][0] == truth["heartbeat"]
    )
    ica = ica.copy()
    ica.exclude = [truth["blink"]]
    assert truth["muscle"] in ica.find_bads_muscle(raw)[0]
    assert truth["muscle"] in ica.labels_["muscle"]


def test_corrmap_finds_the_blink_in_another_recording(simulated):
    ica, _, truth = simulated
    raw, sources = datasets.simulate_eeg(duration=40, rng=1)
    other = RobustICA(20).fit(raw)
    template = (0, truth["blink"])
    mne.preprocessing.corrmap([ica.copy(), other], template, 0.95, "blink", plot=False)
    (found,) = other.labels_["blink"]
    assert correlations(sources.get_data("blink"), sources_of(other, raw)[found]) > 0.95


@pytest.mark.slow
def test_plots_and_report(simulated):
    ica, raw, _ = simulated
    raw = raw.copy().crop(0, 10)
    figures = [
        ica.plot_components([0, 1], show=False),
        *ica.plot_properties(raw, [0], show=False),
        ica.plot_overlay(raw, exclude=[0], show=False),
        ica.plot_sources(raw, show=False),
        ica.plot_scores(ica.score_sources(raw, "EOG"), show=False),
    ]
    assert all(isinstance(figure, Figure) and figure.axes for figure in figures)
    report = mne.Report()
    report.add_ica(ica, "Decomposition", inst=None)
    assert "robustica" in "".join(report.html)
    assert "robustica" in repr(ica)
    assert "robustica" in ica._repr_html_()


def test_ecg_leads_are_fitted_and_plotted():
    raw = datasets.simulate_ecg().raw
    ica = RobustICA().fit(raw)
    assert (len(ica.ch_names), ica.n_components_) == (12, 8)
    assert_allclose(ica.get_explained_variance_ratio(raw)["ecg"], 1)
    assert len(ica.plot_components(show=False).axes) == 8
    assert len(ica.plot_properties(raw, [0, 1], show=False)) == 2


def test_ecg_beside_eeg_is_fitted_only_if_picked():
    raw = as_raw(mixed_raw()[0].get_data(), ["eeg"] * 5 + ["ecg"] * 2 + ["stim"])
    assert len(RobustICA().fit(raw).ch_names) == 5
    assert len(RobustICA().fit(raw, picks=["eeg", "ecg"]).ch_names) == 7
    with pytest.raises(ValueError, match=r"O2 \(stim\)"):
        RobustICA().fit(raw, picks="all")


def test_only_long_fits_show_progress(capfd):
    RobustICA().fit(as_epochs(mixed_raw()[0]), verbose="info")
    assert "100%" not in capfd.readouterr().err
    RobustICA().fit(mixed_raw(32, 100000)[0], verbose="info")
    assert "100%" in capfd.readouterr().err


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_register():
    raw, stock_fit = mixed_raw()[0], ICA.fit
    before = ICA(random_state=0).fit(raw).unmixing_matrix_
    mne_robustica.register()
    mne_robustica.register()
    try:
        ica = ICA(6, method="robustica", fit_params={"n_sources": 2})
        assert ica.fit(raw, decim=2) is ica
        assert_array_equal(ICA(random_state=0).fit(raw).unmixing_matrix_, before)
        with pytest.raises(ValueError, match="'ortho' in fit_params"):
            ICA(method="robustica", fit_params={"ortho": True}).fit(raw)
    finally:
        mne_robustica.unregister()
    direct = RobustICA(6, n_sources=2).fit(raw, decim=2)
    assert_array_equal(ica.unmixing_matrix_, direct.unmixing_matrix_)
    assert ICA.fit is stock_fit
    with pytest.raises(ValueError, match="method"):
        ICA(method="robustica")


@pytest.mark.slow
def test_importing_patches_nothing_and_loads_little():
    code = """
import sys, mne
from mne.preprocessing import ICA
before, loaded = dict(vars(ICA)), set(sys.modules)
from mne_robustica import RobustICA, read_raw_wfdb, register, remove_artifacts
assert dict(vars(ICA)) == before
print(*set(sys.modules) - loaded)
"""
    added = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"sklearn", "matplotlib.pyplot", "wfdb", "dask", "pandas"} & set(added)


def test_a_seed_changes_the_start_but_repeats():
    raw = mixed_raw()[0]
    a, b, c = (RobustICA(random_state=s).fit(raw).unmixing_matrix_ for s in (1, 1, 2))
    assert_array_equal(a, b)
    assert not np.array_equal(a, c)
