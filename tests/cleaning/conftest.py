import pytest

from mne_robustica import datasets


@pytest.fixture(scope="session")
def simulated():
    raw, sources = datasets.simulate_eeg(duration=40)
    return raw, sources, datasets.simulate_eeg(duration=40, artifacts=()).raw


@pytest.fixture
def brain(simulated):
    """Return simulated EEG with no artifact."""
    return simulated[2].copy().pick("eeg")


@pytest.fixture
def eyes_closed(real_data):
    return datasets.load_eegbci(1, 2).crop(0, 59).filter(1, None)
