"""The components mode's filter, applied to averages, lead fields and covariances."""

import functools
import warnings

import mne
import numpy as np
import pytest

from benchmarks.localising import Head
from mne_robustica import ArtifactCleaner, remove_artifacts
from tests.cleaning.recordings import TEN_TWENTY, eeg, fitted
from tests.helpers import as_epochs

# What a cleaning says of these recordings is checked by other tests.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def as_recorded(raw):
    return raw


def averaged(raw):
    return raw.set_eeg_reference()


def projected(raw):
    return raw.set_eeg_reference(projection=True).apply_proj()


def against_cz(raw):
    return raw.set_eeg_reference(["Cz"])


def linked(raw):
    return raw.set_eeg_reference(["T7", "T8"])


def with_ssp(raw):
    vectors = mne.compute_proj_raw(averaged(eeg(1)), n_eeg=1)
    return averaged(raw).add_proj(vectors).apply_proj()


@functools.cache
def _prepared(reference, dead, n_picks):
    raw = eeg()
    if dead:
        raw[dead] = np.random.default_rng(0).normal(0, 1e-9, raw.n_times)
    cleaner = ArtifactCleaner(mode="components", picks=TEN_TWENTY[:n_picks])
    return raw, cleaner.fit(reference(raw))


def prepared(reference=as_recorded, dead="", n_picks=19):
    raw, cleaner = _prepared(reference, dead, n_picks)
    assert cleaner.ica_.exclude
    return raw.copy(), cleaner.copy()


@functools.cache
def _forward():
    return Head.of(eeg().info, spacing=25).forward


def forward():
    return _forward().copy()


def assert_close(actual, expected, tolerance=1e-9):
    assert np.abs(actual - expected).max() <= tolerance * np.abs(expected).max()


def case(name):
    """Give a recording and a cleaner whose plan has one more step than the filter."""
    if name == "left out":
        return prepared(dead="C3")
    if name == "picks":
        return prepared(projected, n_picks=14)
    if name == "interpolated":
        raw, cleaner = prepared(averaged, dead="C3")
        cleaner.bads = ["C3", "O1"]
        return raw, cleaner
    if name == "marked":
        raw, cleaner = prepared(averaged)
        cleaner.bads, raw.info["bads"] = ["C3", "O1"], ["O1"]
        return raw, cleaner
    raw, cleaner = prepared()
    if name == "hidden":
        raw.info["bads"] = ["Fp1"]
    elif name == "new projector":
        raw.add_proj(mne.compute_proj_raw(eeg(1), n_eeg=1)).apply_proj()
    elif name == "other order":
        raw.reorder_channels(raw.ch_names[::-1])
    return raw, cleaner


CASES = (
    "plain",
    "left out",
    "picks",
    "interpolated",
    "hidden",
    "marked",
    "new projector",
    "other order",
)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("baseline", [None, (0, 0.5)])
def test_averaging_and_cleaning_commute(name, baseline):
    raw, cleaner = case(name)
    epochs = as_epochs(raw).apply_baseline(baseline)
    evoked = epochs.average("all")
    given = evoked.data.copy()
    found, expected = cleaner.apply(evoked), cleaner.apply(epochs).average("all")
    assert np.array_equal(evoked.data, given)
    assert_close(found.get_data("eeg"), expected.get_data("eeg"))
    assert_close(found.get_data("ecg"), evoked.get_data("ecg"))
    assert found.info["bads"] == expected.info["bads"]
    assert (found.nave, found.baseline) == (expected.nave, expected.baseline)


@pytest.mark.parametrize("name", CASES)
def test_a_covariance_becomes_that_of_the_cleaned_epochs(name):
    raw, cleaner = case(name)
    epochs = as_epochs(raw).apply_baseline((0, 0.5))
    given = mne.compute_covariance(epochs)
    found, expected = (
        cleaner.apply(given),
        mne.compute_covariance(cleaner.apply(epochs)),
    )
    assert [x for x in found.ch_names if x not in found["bads"]] == expected.ch_names
    assert found["nfree"] == expected["nfree"]
    assert len(found["projs"]) == len(expected["projs"])
    found = mne.pick_channels_cov(found, expected.ch_names, exclude=[])
    assert_close(found.data, expected.data, 1e-6)


@pytest.mark.parametrize("reference", [as_recorded, averaged, projected, against_cz])
def test_a_regularised_covariance_shows_its_reference(reference, tmp_path):
    raw, cleaner = prepared(reference)
    epochs = as_epochs(raw).apply_baseline((0, 0.5))
    mne.compute_covariance(epochs, method="shrunk").save(tmp_path / "x-cov.fif")
    found = cleaner.apply(mne.read_cov(tmp_path / "x-cov.fif"))
    assert_close(found.data, mne.compute_covariance(cleaner.apply(epochs)).data, 0.1)


def test_a_diagonal_covariance_becomes_full(tmp_path):
    raw, cleaner = prepared(averaged)
    found = cleaner.apply(mne.make_ad_hoc_cov(raw.info, 1e-6))
    ica = cleaner.ica_
    unit = mne.EvokedArray(np.eye(19, 20), ica.info)
    responses = ica.apply(unit).data
    matrix = responses[:, :-1] - responses[:, -1:]
    assert_close(found.data, 1e-12 * matrix @ matrix.T)
    found.save(tmp_path / "x-cov.fif")
    assert_close(mne.read_cov(tmp_path / "x-cov.fif").data, found.data)


def cleaned_responses(raw, cleaner, gains, reference):
    """Record each column as one sample of the recording, and see what is left of it."""
    values = np.zeros((len(raw.ch_names), raw.n_times))
    values[:19, 1000 : 1000 + gains.shape[1]] = gains * 1e-9
    added = reference(mne.io.RawArray(values, eeg().info))
    after = raw.copy()
    after[:] = raw.get_data() + added.get_data()
    change = cleaner.apply(after).get_data("eeg") - cleaner.apply(raw).get_data("eeg")
    return change[:, 1000 : 1000 + gains.shape[1]] / 1e-9


@pytest.mark.parametrize(
    "reference", [averaged, projected, against_cz, linked, with_ssp]
)
@pytest.mark.parametrize("step", ["none", "interpolated", "picks"])
def test_a_lead_field_becomes_what_cleaning_leaves_of_its_source(reference, step):
    raw, cleaner = prepared(reference, n_picks=14 if step == "picks" else 19)
    if step == "interpolated":
        cleaner.bads = ["O1"]
    given = forward()
    found = cleaner.apply(given)
    gains = given["sol"]["data"]
    assert np.array_equal(gains, forward()["sol"]["data"])
    expected = cleaned_responses(raw, cleaner, gains, reference)
    is_good = ~np.isin(TEN_TWENTY, found["info"]["bads"])
    found, expected = found["sol"]["data"][is_good], expected[is_good]
    errors = (found - expected) - (found - expected).mean(axis=0)
    error = np.linalg.norm(errors) / np.linalg.norm(expected - expected.mean(axis=0))
    # An average over more channels than were cleaned is a reference that is not known.
    is_kept = reference in (projected, against_cz, linked)
    assert error < (1e-3 if step != "picks" or is_kept else 0.15)


@pytest.mark.parametrize("options", [{}, {"surf_ori": True}, {"force_fixed": True}])
def test_converting_and_saving_keep_the_filter(options, tmp_path):
    _, cleaner = prepared(averaged)
    plain = cleaner.apply(forward())
    converted = cleaner.apply(mne.convert_forward_solution(forward(), **options))
    expected = mne.convert_forward_solution(plain, **options)
    assert_close(converted["sol"]["data"], expected["sol"]["data"], 1e-5)
    mne.write_forward_solution(tmp_path / "x-fwd.fif", converted)
    stored = mne.read_forward_solution(tmp_path / "x-fwd.fif")
    for undone in (stored, mne.convert_forward_solution(converted)):
        assert_close(undone["sol"]["data"], plain["sol"]["data"], 1e-5)


def test_the_gradient_of_a_lead_field_is_filtered():
    given = forward()
    given["sol_grad"] = dict(given["sol"], data=np.tile(given["sol"]["data"], 3))
    given["_orig_sol_grad"] = given["sol_grad"]["data"].copy()
    found = mne.convert_forward_solution(prepared()[1].apply(given))
    assert_close(found["sol_grad"]["data"], np.tile(found["sol"]["data"], 3))


@pytest.mark.parametrize("reference", [as_recorded, averaged, against_cz])
def test_a_second_application_changes_nothing(reference):
    raw, cleaner = prepared(reference)
    epochs = as_epochs(raw).apply_baseline((0, 0.5))
    for given in (epochs.average(), mne.compute_covariance(epochs), forward()):
        once = cleaner.apply(given)
        first, second = (
            x["sol"]["data"] if isinstance(x, mne.Forward) else x.data
            for x in (once, cleaner.apply(once))
        )
        assert_close(second, first, 1e-6)


def test_a_forward_may_have_another_order_and_lack_bad_channels():
    _, cleaner = prepared(dead="C3")
    whole = cleaner.apply(forward())
    assert whole["info"]["bads"] == ["C3"]
    names = [name for name in TEN_TWENTY[::-1] if name != "C3"]
    found = cleaner.apply(mne.pick_channels_forward(forward(), names))
    assert_close(found["sol"]["data"], whole.pick_channels(names, True)["sol"]["data"])


def test_a_projector_that_waits_is_warned_of():
    raw = averaged(eeg()).add_proj(mne.compute_proj_raw(averaged(eeg(1)), n_eeg=1))
    cleaner = ArtifactCleaner(mode="components").fit(raw)
    with pytest.warns(RuntimeWarning, match="call apply_proj before the fit"):
        found = cleaner.apply(forward())["sol"]["data"]
    expected = cleaned_responses(raw, cleaner, forward()["sol"]["data"], averaged)
    assert_close(found, expected, 1e-4)
    cleaner.fit(raw.apply_proj())
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        cleaner.apply(forward())


def test_nan_in_a_bad_channel_stays_there():
    raw, cleaner = prepared()
    evoked = as_epochs(raw).average()
    evoked.info["bads"], evoked.data[0] = ["Fp1"], np.nan
    assert np.isfinite(cleaner.apply(evoked).data[1:]).all()


@pytest.mark.slow
def test_meg_and_eeg_are_filtered_together_or_apart(recordings):
    raw = mne.io.read_raw(recordings / "meg" / "sample_raw.fif", preload=True)
    raw.info["bads"] = ["MEG 2443", "EEG 053"]
    cleaner = ArtifactCleaner(mode="components").fit(projected(raw).filter(1, None))
    epochs = as_epochs(raw).apply_baseline((0, 0.5))
    found, expected = cleaner.apply(epochs.average()), cleaner.apply(epochs).average()
    given, covariance = Head.of(raw.info, 25).forward, mne.compute_covariance(epochs)
    both = cleaner.apply(given), cleaner.apply(covariance)
    for kind in ("meg", "eeg"):
        assert_close(found.get_data(kind), expected.get_data(kind), 1e-6)
        names = raw.copy().pick(kind, exclude="bads").ch_names
        own = (
            mne.pick_channels_forward(given, names),
            covariance.copy().pick_channels(names),
        )
        for alone, whole in zip(map(cleaner.apply, own), both, strict=True):
            whole = whole.copy().pick_channels(names, ordered=True)
            if isinstance(alone, mne.Forward):
                assert_close(alone["sol"]["data"], whole["sol"]["data"], 1e-6)
            else:
                assert_close(alone.data, whole.data)
    with pytest.raises(
        ValueError, match=r"missing: MEG 0113.*pick channels afterwards"
    ):
        cleaner.apply(mne.pick_types_forward(given, meg="mag"))


def test_what_cannot_be_filtered_is_refused():
    raw, cleaner = prepared()
    epochs = as_epochs(raw)
    with pytest.raises(ValueError, match="call standard_error on the result"):
        cleaner.apply(epochs.standard_error())
    with pytest.raises(ValueError, match="missing: Cz"):
        cleaner.apply(mne.pick_channels_forward(forward(), exclude=["Cz"]))
    with pytest.raises(ValueError, match="None of the channels"):
        cleaner.apply(epochs.average().rename_channels(lambda name: f"_{name}"))
    with pytest.raises(TypeError, match=r"got Evoked.*average the result"):
        remove_artifacts(epochs.average())


@pytest.mark.parametrize(
    ("fit", "given"),
    [(as_recorded, averaged), (averaged, as_recorded), (against_cz, linked)],
)
def test_another_reference_is_refused(fit, given):
    cleaner, epochs = prepared(fit)[1], as_epochs(given(eeg()))
    evoked = epochs.average()
    for inst in (evoked, evoked.copy().crop(1, 1), mne.compute_covariance(epochs)):
        with pytest.raises(ValueError, match="reference differs"):
            cleaner.apply(inst)


def test_the_advice_for_a_projector_that_epochs_applied_works():
    raw = eeg().set_eeg_reference(projection=True)
    evoked, cleaner = as_epochs(raw).average(), ArtifactCleaner(mode="components")
    with pytest.raises(
        ValueError, match="Call apply_proj on those data, and fit again"
    ):
        cleaner.fit(raw).apply(evoked)
    found = cleaner.fit(raw.apply_proj()).apply(evoked)
    assert_close(found.data, as_epochs(cleaner.apply(raw)).average().data)


def test_the_targeted_mode_refuses_with_advice():
    """The benchmark's test follows that advice, and finds known dipoles."""
    epochs = as_epochs(eeg())
    for inst, advice in (
        (epochs.average(), "Evoked. Clean the Raw or the Epochs, and average those"),
        (forward(), "Forward. Use the forward model as it is.*rank=cleaned.rank"),
        (mne.compute_covariance(epochs), "Compute the covariance from the cleaned"),
    ):
        with pytest.raises(ValueError, match=advice):
            fitted().apply(inst)
