"""A fit on projected Epochs must clean their Raw, as stock MNE's does."""

from pathlib import Path

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne.preprocessing import ICA
from numpy.testing import assert_allclose, assert_array_equal

import mne_robustica
from benchmarks.measures import blink_average
from mne_robustica import RobustICA, read_ica, remove_artifacts
from tests.helpers import (
    as_epochs,
    as_raw,
    correlations,
    mixed_raw,
    mixture,
    sources_of,
)

DATA = Path(__file__).parents[1] / "data"


def with_average(raw):
    return raw.set_eeg_reference(projection=True)


def with_ssp(raw):
    return raw.add_proj(mne.compute_proj_raw(raw, n_eeg=1, verbose="error"))


def with_both(raw):
    return with_average(with_ssp(raw))


def ours(inst, **options):
    return RobustICA(refine="likelihood", **options).fit(inst)


def registered(inst):
    mne_robustica.register()
    try:
        return ICA(method="robustica", fit_params={"refine": "likelihood"}).fit(inst)
    finally:
        mne_robustica.unregister()


def with_noise_cov(inst):
    with mne.utils.use_log_level("error"):  # not every case has an average reference
        return ours(inst, noise_cov=mne.make_ad_hoc_cov(inst.info))


def through_stock_mne(ica, folder):
    ica.save(folder / "x-ica.fif", overwrite=True)
    return mne.preprocessing.read_ica(folder / "x-ica.fif")


def joined(inst, names):
    data = inst.get_data(names)
    return np.hstack(list(data)) if data.ndim == 3 else data


@pytest.mark.parametrize("fit", [ours, registered, with_noise_cov])
@pytest.mark.parametrize("project", [with_average, with_ssp, with_both])
@pytest.mark.parametrize("bads", [[], ["C4"]])
def test_raw_and_epochs_agree(fit, project, bads, tmp_path):
    raw = project(mixed_raw(n_times=8000)[0])
    epochs = as_epochs(raw)
    raw.info["bads"] = epochs.info["bads"] = bads
    with mne.utils.use_log_level("error"):  # MNE's doubt about a shortened vector
        ica = fit(epochs)
        ica.exclude = [0]
        expected = joined(ica.apply(epochs.copy()), ica.ch_names)
        for cleaner in (ica, through_stock_mne(ica, tmp_path)):
            found = joined(cleaner.apply(raw.copy()), ica.ch_names)
            assert_allclose(found, expected, atol=1e-5 * expected.std())
    assert ica.n_components_ == 8 - len(raw.info["projs"]) - len(bads)


@pytest.mark.parametrize("bads", [[], ["T7"]])
def test_a_real_blink_goes_from_the_raw(eeg, bads, tmp_path):
    raw = with_average(eeg.filter(None, 40))
    epochs = as_epochs(raw)
    raw.info["bads"] = epochs.info["bads"] = bads
    ica = ours(epochs)
    front = joined(epochs, ["Fp1", "Fp2"]).mean(axis=0)
    ica.exclude = [int(correlations(front, sources_of(ica, epochs)).argmax())]
    before = blink_average(raw, raw.copy().apply_proj(), ["Fp1", "O1"])
    for cleaner in (ica, through_stock_mne(ica, tmp_path)):
        after = blink_average(raw, cleaner.apply(raw.copy()), ["Fp1", "O1"])
        assert (np.ptp(after, axis=1) < 0.35 * np.ptp(before, axis=1)).all()


def test_with_nothing_excluded_only_the_projector_acts():
    raw = with_average(mixed_raw()[0]).apply_proj()
    kept = RobustICA().fit(raw, picks=raw.ch_names[:5]).apply(raw.copy()).get_data()
    data = raw.get_data()
    assert_allclose(kept[:5], data[:5] - data[:5].mean(axis=0), atol=1e-15)
    assert_array_equal(kept[5:], data[5:])


def test_a_number_of_components_that_only_the_projector_rules_out():
    epochs = as_epochs(with_average(mixed_raw()[0]))
    epochs.info["bads"] = ["C4"]
    with pytest.warns(RuntimeWarning, match="Fitted 6 components, not n_components=7"):
        assert RobustICA(7).fit(epochs).n_components_ == 6


def test_a_flat_channel_outside_the_projector_is_unchanged():
    raw = with_average(mixed_raw()[0]).apply_proj()
    dead = as_raw(np.full((1, 4000), 3e-3), names=["Dead"])
    raw.add_channels([dead], force_update_info=True)
    with pytest.warns(RuntimeWarning, match="Flat channels.*Dead"):
        ica = RobustICA().fit(raw)
    assert_array_equal(ica.apply(raw, exclude=[0]).get_data("Dead"), 3e-3)


def test_a_projected_file_of_format_1_cleans_as_it_did():
    stored = np.load(DATA / "format-1-projected.npz")
    for read in (read_ica, mne.preprocessing.read_ica):
        ica = read(DATA / "format-1-projected-ica.fif")
        after = ica.apply(as_raw(stored["before"]))
        assert_allclose(after.get_data(), stored["after"], atol=1e-15)


def test_remove_artifacts_on_epochs_also_cleans_their_raw():
    raw = with_average(mne_robustica.datasets.simulate_eeg(duration=40).raw)
    epochs = as_epochs(raw)
    raw.info["bads"] = epochs.info["bads"] = ["C4"]
    cleaned = remove_artifacts(epochs, mode="components")
    assert cleaned.removed["eog"]
    found, expected = (
        joined(x, cleaned.ica.ch_names) for x in (cleaned.ica.apply(raw), cleaned.inst)
    )
    assert_allclose(found, expected, atol=1e-12)


STEPS = {
    "average": lambda x, k: x.set_eeg_reference("average"),
    "one reference": lambda x, k: x.set_eeg_reference([x.ch_names[k]]).drop_channels(
        x.ch_names[k]
    ),
    "projector": lambda x, k: with_average(x),
    "ssp": lambda x, k: x.add_proj(random_projector(x.ch_names, k)),
    "apply": lambda x, k: x.apply_proj(),
    "bad": lambda x, k: marked_bad(x, x.ch_names[k]),
    "drop": lambda x, k: x.drop_channels(x.ch_names[k]),
}


def marked_bad(inst, name):
    inst.info["bads"] = sorted({*inst.info["bads"], name})
    return inst


def random_projector(names, seed):
    vector = np.random.default_rng(seed).standard_normal((1, len(names)))
    data = {"nrow": 1, "ncol": len(names), "row_names": None, "col_names": list(names)}
    data["data"] = vector / np.linalg.norm(vector)
    return mne.Projection(data=data, desc=f"random {seed}")


@pytest.mark.slow
@settings(max_examples=40)
@given(
    seed=st.integers(0, 99),
    steps=st.lists(
        st.tuples(st.sampled_from(list(STEPS)), st.integers(0, 7)), max_size=4
    ),
    epoched=st.booleans(),
    late_bad=st.booleans(),
    picked=st.booleans(),
    saved=st.booleans(),
)
def test_any_chain_of_steps_cleans_as_well_as_picard(
    tmp_path_factory, seed, steps, epoched, late_bad, picked, saved
):
    sources, mixing = mixture(16, 6000, seed)
    mixing[:, 0] *= 5
    mixing[:, 6:] *= 0.01  # so that the artifact stays separable at any rank
    dirty, clean = (as_raw(1e-5 * mixing[:, k:] @ sources[k:]) for k in (0, 1))
    with mne.utils.use_log_level("error"):
        for name, k in steps:
            try:
                dirty, clean = (STEPS[name](x.copy(), k) for x in (dirty, clean))
            except (RuntimeError, ValueError):  # MNE refuses some orders
                continue
        fitted = as_epochs(dirty) if epoched else dirty.copy()
        if late_bad:
            marked_bad(fitted, fitted.ch_names[-1])
        good = [name for name in fitted.ch_names if name not in fitted.info["bads"]]
        picks = good[1:] if picked else None
        errors, rank = [], None
        for method in ("robustica", "picard"):
            ica = (
                ICA(rank, method="picard", random_state=0)
                if rank
                else RobustICA(refine="likelihood")
            )
            rank = ica.fit(fitted, picks).n_components_
            exclude = [int(correlations(sources[0], sources_of(ica, fitted)).argmax())]
            if saved and method == "robustica":
                ica = through_stock_mne(ica, tmp_path_factory.mktemp("ica"))
            if method == "picard":  # with nothing excluded, it only projects
                truth = ica.apply(clean.copy()).get_data(ica.ch_names)
            errors.append(
                ica.apply(dirty.copy(), exclude=exclude).get_data(ica.ch_names)
            )
    ours_error, picard_error = (np.std(x - truth) / truth.std() for x in errors)
    assert ours_error < 1.3 * picard_error + 0.02
