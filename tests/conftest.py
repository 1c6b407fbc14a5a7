"""Real recordings come from the cache or a mirror, and from PhysioNet if asked."""

import functools
import os
from pathlib import Path

import matplotlib
import mne
import pooch
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from mne_robustica import datasets
from mne_robustica.datasets._download import MIRROR_VARIABLE

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--download", action="store_true", help="fetch real data from PhysioNet"
    )
    parser.addoption(
        "--chapman", metavar="DIR", help="folder of Chapman records and labels.csv"
    )
    parser.addoption(
        "--recordings", metavar="DIR", help="folder of icu, headband and labs"
    )
    parser.addoption(
        "--require-data", action="store_true", help="fail where real data are missing"
    )


def _missing(config, reason):
    (pytest.fail if config.getoption("--require-data") else pytest.skip)(reason)


@pytest.fixture(autouse=True, scope="session")
def _one_thread_for_each_worker():
    with threadpool_limits(1 if "PYTEST_XDIST_WORKER" in os.environ else None):
        yield


@pytest.fixture(autouse=True)
def _quiet():
    import matplotlib.pyplot as plt

    with mne.utils.use_log_level("warning"):
        yield
    plt.close("all")


@pytest.fixture
def real_data(request, monkeypatch):
    """Let the loaders run, but reach PhysioNet only with --download."""
    if request.config.getoption("--download") or os.environ.get(MIRROR_VARIABLE):
        return

    def refuse(url, *_):
        reason = f"{url} is not cached: pass --download, or set {MIRROR_VARIABLE}"
        _missing(request.config, reason)

    offline = functools.partialmethod(pooch.Pooch.fetch, downloader=refuse)
    monkeypatch.setattr(pooch.Pooch, "fetch", offline)


@pytest.fixture
def chapman(request):
    folder = request.config.getoption("--chapman")
    if folder is None:
        _missing(
            request.config, "the Chapman records are not given: pass --chapman=DIR"
        )
    return Path(folder)


@pytest.fixture
def recordings(request):
    folder = request.config.getoption("--recordings")
    if folder is None:
        _missing(request.config, "the recordings are not given: pass --recordings=DIR")
    return Path(folder)


@pytest.fixture
def eeg(real_data):
    """Two minutes of real EEG with many blinks."""
    return datasets.load_eegbci(2, 3).filter(1.0, None)
