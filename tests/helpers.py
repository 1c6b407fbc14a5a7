"""Data with known sources, and ways to compare with them."""

import datetime
import warnings
from contextlib import contextmanager

import mne
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from mne_robustica import remove_artifacts

NAMES = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"]
# Warnings that follow a figure past its limit, which rounding can decide. Those of
# blinks and of lost brain signal are not among them: a test must name each of these.
LEFTOVERS = (
    "heartbeat remains",
    "times a minute",
    "Line noise remains",
    "Saccades remain",
    "changes the topographies",
)


def mixture(n=8, n_times=4000, seed=0):
    """Give Laplacian sources, and a well-conditioned matrix that mixes them."""
    rng = np.random.default_rng(seed)
    sources = rng.laplace(size=(n, n_times)) / np.sqrt(2)
    left, _, right = np.linalg.svd(rng.standard_normal((n, n)))
    return sources, left * np.linspace(1, 4, n) @ right


def as_raw(data, types="eeg", names=None, sfreq=200.0):
    """Wrap data that count as high-passed."""
    names = names or (NAMES if len(data) == 8 else len(data))
    info = mne.create_info(names, sfreq, types)
    with info._unlock():
        info["highpass"] = 1.0
    return mne.io.RawArray(np.array(data), info, verbose="error")


def mixed_raw(n=8, n_times=4000, seed=0):
    sources, mixing = mixture(n, n_times, seed)
    return as_raw(1e-5 * mixing @ sources), sources


def as_epochs(raw, duration=2.0, preload=True):
    return mne.make_fixed_length_epochs(raw, duration, preload=preload)


def correlations(a, b):
    a, b = (np.atleast_2d(x) - np.mean(x, axis=-1, keepdims=True) for x in (a, b))
    norms = np.outer(*(np.linalg.norm(x, axis=1) for x in (a, b)))
    return np.abs(a @ b.conj().T) / norms


def recovery(truth, found):
    """Give each true source's correlation with its own estimate."""
    r = correlations(truth, found)
    return r[linear_sum_assignment(r, maximize=True)]


def sources_of(ica, inst):
    data = ica.get_sources(inst).get_data()
    return np.hstack(list(data)) if data.ndim == 3 else data


def assert_lossless(ica, inst):
    """With nothing excluded, apply gives each channel type back."""
    after = ica.apply(inst.copy().load_data())
    for kind in inst.get_channel_types(unique=True):
        old, new = (x.copy().pick(kind).get_data() for x in (inst, after))
        assert np.linalg.norm(new - old) <= 1e-9 * np.linalg.norm(old)


def decibels(error):
    return 10 * np.log10(np.maximum(error, 1e-40))


def bpsk(rng, n=5, n_times=150):
    return rng.choice([-1.0, 1.0], size=(n, n_times))


def gaussian(rng, shape, is_complex=False):
    values = rng.standard_normal(shape)
    return values + 1j * rng.standard_normal(shape) if is_complex else values


def may_warn(*phrases):
    """Mark the warnings that a test's data may raise. Any other fails the test."""
    return pytest.mark.filterwarnings(*(f"ignore:.*{phrase}" for phrase in phrases))


@contextmanager
def allowing(*phrases):
    """Allow the same within a cached helper, which any test may be first to call."""
    with warnings.catch_warnings():
        for phrase in phrases:
            warnings.filterwarnings("ignore", f".*{phrase}")
        yield


def clean_and_listen(inst, *args, **options):
    """Give the result of remove_artifacts, and its warnings as one text.

    They are raised too, so the test must allow them with ``may_warn``.
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cleaned = remove_artifacts(inst, *args, **options)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=2)
    return cleaned, " ".join(str(warning.message) for warning in caught)


def with_added(raw, added):
    copy = raw.copy()
    copy[:, :] = raw.get_data() + added
    return copy


def spike_waves(times, every):
    t = times % every - every / 2
    return 0.6 * np.exp(-(((t - 0.17) / 0.08) ** 2)) + np.exp(-((t / 0.02) ** 2))


def k_complexes(times, every):
    t = times % every - every / 2
    return 0.6 * np.exp(-(((t - 0.4) / 0.2) ** 2)) - np.exp(-((t / 0.13) ** 2))


_SECRETS = "Quillfeather", "Ottoline", "MRN4471902", "Dr Marlowe", "ward 9", "SN77310"


def identified(raw):
    """Give a recording what a hospital's export says about a made-up patient."""
    last, first, number, doctor, ward, serial = _SECRETS
    raw.info["subject_info"] = {
        "last_name": last,
        "first_name": first,
        "his_id": number,
        "birthday": datetime.date(1961, 3, 14),
    }
    raw.info["experimenter"], raw.info["description"] = doctor, f"{last}, {ward}"
    raw.info["device_info"] = {"type": "amplifier", "serial": serial}
    return raw.set_meas_date(datetime.datetime(2020, 5, 17, tzinfo=datetime.UTC))


def secrets_in(file):
    return [word for word in _SECRETS if word.encode() in file.read_bytes()]
